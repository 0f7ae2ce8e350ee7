\echo Use "ALTER EXTENSION finger_pgvector UPDATE" to load this file. \quit
