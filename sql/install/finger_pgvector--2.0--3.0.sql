\echo Use "ALTER EXTENSION finger_pgvector UPDATE" to load this file. \quit

-- The two extensions share a library, and so a version.
