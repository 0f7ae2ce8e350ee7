-- Rows that the operator puts in order keep their ctid.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Rows come in fours that the index cannot tell apart, and the farthest of each first.
CREATE TABLE jobs (id integer, v real[], done boolean DEFAULT false) WITH (fillfactor = 50);
INSERT INTO jobs SELECT i, (2 - i % 4 / 1e6)::real || sample_vector(i / 4) FROM generate_series(0, 3999) i;
CREATE INDEX jobs_finger ON jobs USING finger (v);
CREATE TABLE parts (id integer, w float8[]) PARTITION BY RANGE (id);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (0) TO (2000);
CREATE TABLE parts_2 PARTITION OF parts FOR VALUES FROM (2000) TO (4000);
INSERT INTO parts SELECT id, v FROM jobs;
CREATE INDEX ON parts USING finger ((w::real[]));
ANALYZE jobs, parts;
SET finger.ef_search = 40;
SELECT quote_literal(0::real || sample_vector(7)) || '::real[]' AS q \gset
\set nearest 'ORDER BY v <-> ' :q ' LIMIT 6'
\set nearest_part 'ORDER BY w::real[] <-> ' :q ' LIMIT 6'

-- The index points to the old version of these, on the same page.
UPDATE jobs SET done = false WHERE id % 2 = 0;

CREATE TABLE shapes (shape text, query text);
INSERT INTO shapes VALUES
	('selected', 'SELECT hashtid(ctid) AS id FROM jobs %1$s'),
	('filtered', 'SELECT id FROM jobs WHERE ctid::text NOT LIKE ''%%,0)'' AND id <> 29 %1$s'),
	('locked', 'SELECT id FROM jobs %1$s FOR UPDATE'),
	('skip locked', 'SELECT id FROM jobs %1$s FOR SHARE SKIP LOCKED'),
	('locked in WITH', 'WITH c AS (SELECT id FROM jobs %1$s FOR UPDATE) SELECT id FROM c'),
	('locked from outside', 'SELECT id FROM (SELECT id FROM jobs %1$s) s FOR UPDATE'),
	('InitPlan', 'SELECT id FROM jobs WHERE ctid = ANY (ARRAY(SELECT ctid FROM jobs %1$s)) ORDER BY id'),
	('SubPlan', 'SELECT (SELECT hashtid(ctid) FROM jobs %1$s - 5 OFFSET n) AS id FROM generate_series(0, 3) n'),
	('partitions', 'SELECT hashtid(ctid) # tableoid::integer AS id FROM parts %2$s'),
	('partitions, locked', 'SELECT id FROM parts %2$s FOR UPDATE');
SELECT pg_relation_size('jobs') AS size \gset
SELECT shape, a.*
FROM shapes, answer_of(format(query, :'nearest', :'nearest_part')) a;

-- So with PostgreSQL's own Index Scan.
SET finger.enable_scan_node = off;
SELECT shape, a.*
FROM shapes, answer_of(format(query, :'nearest', :'nearest_part')) a;
RESET finger.enable_scan_node;

-- Those rows do need the operator.
SELECT id FROM jobs :nearest FOR UPDATE;
SELECT rechecks >= 4 AS reordered FROM finger_last_scan();

-- In a parallel worker.  The setting was renamed in 16.
BEGIN;
SELECT count(set_config(name, 'on', true)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
CREATE FUNCTION places_of(query text) RETURNS SETOF tid LANGUAGE plpgsql AS
	'BEGIN RETURN QUERY EXECUTE query; END';
SELECT plan_of('SELECT ctid FROM jobs ' || :'nearest') ->> 'Node Type' AS top;
SELECT id FROM jobs WHERE ctid = ANY (ARRAY(SELECT places_of('SELECT ctid FROM jobs ' || :'nearest')))
ORDER BY id;
ROLLBACK;

-- Writes reach the rows that were read.
BEGIN;
SET LOCAL finger.cursors = approximate;
DECLARE c NO SCROLL CURSOR FOR SELECT id FROM jobs ORDER BY v <-> :q;
FETCH c;
UPDATE jobs SET done = true WHERE CURRENT OF c RETURNING id;
SELECT rechecks > 0 AS reordered FROM finger_last_scan();
COMMIT;

WITH gone AS (
	DELETE FROM jobs WHERE ctid IN (SELECT ctid FROM jobs WHERE NOT done :nearest) RETURNING id)
SELECT id FROM gone ORDER BY id;
SELECT rechecks >= 4 AS reordered FROM finger_last_scan();

-- Fetching an invalid ctid would have added a page.
SELECT pg_relation_size('jobs') = :size AS same_size;

DROP TABLE jobs, parts, shapes;
