\echo Use "ALTER EXTENSION finger UPDATE" to load this file. \quit
