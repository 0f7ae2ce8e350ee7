-- After a query that was no search, finger_last_scan does not tell of an earlier one.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items AS SELECT i AS id, sample_vector(i) AS v FROM generate_series(1, 2000) i;
CREATE INDEX ON items USING finger (v);
CREATE TABLE unindexed AS SELECT * FROM items LIMIT 10;
CREATE TABLE log (reads bigint);
ANALYZE items;

\set search 'SELECT FROM items ORDER BY v <-> sample_vector(0) LIMIT 5'
\set told 'SELECT node_reads > 0 AS told FROM finger_last_scan()'
\pset tuples_only on

:search;
SELECT FROM items ORDER BY finger_l2_distance(v, sample_vector(0)) LIMIT 5;
:told;
:search;
SELECT FROM unindexed ORDER BY v <-> sample_vector(0) LIMIT 5;
:told;
:search;
SELECT 1 / (id - 9) FROM items;
:told;

-- It outlasts queries that read no vectors, and those within the same statement.
:search;
SELECT path_of('SELECT id FROM items');
INSERT INTO log SELECT node_reads FROM finger_last_scan();
SELECT count(*) > 0 FROM log, pg_class;
:told;
SELECT is_exact FROM answer_of('SELECT id FROM items ORDER BY v <-> sample_vector(0) LIMIT 5');
SELECT recall FROM finger_compare(:'search');
:told;

-- The same prepared statement, once the index is switched off.
PREPARE nearest AS SELECT count(*) FROM (SELECT FROM items ORDER BY v <-> sample_vector(0) LIMIT 5) s;
EXECUTE nearest;
:told;
SET finger.enable_index = off;
EXECUTE nearest;
SELECT s IS NULL AS all_null FROM finger_last_scan() s;

DROP TABLE items, unindexed, log;
