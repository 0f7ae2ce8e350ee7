-- A distance that only ORDER BY names is not computed, unless something reads it.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- The index is on this function, whose calls are counted.
CREATE FUNCTION counted(v real[]) RETURNS real[] IMMUTABLE PARALLEL SAFE COST 1 LANGUAGE plpgsql AS
	'BEGIN RETURN v; END';
SET track_functions = 'pl';

CREATE TABLE items AS SELECT i AS id, i % 2 AS kind, sample_vector(i) AS v FROM generate_series(1, 2000) i;
INSERT INTO items SELECT -id, kind, v FROM items ORDER BY v <-> sample_vector(0) LIMIT 3;
CREATE INDEX items_finger ON items USING finger (counted(v));
CREATE TABLE parts (LIKE items INCLUDING ALL) PARTITION BY LIST (kind);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES IN (0);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES IN (1);
INSERT INTO parts TABLE items;
CREATE TABLE sink (id integer);
ANALYZE items, parts;
SET enable_seqscan = off;
SET jit = off;

-- Whether the distance is computed for more rows than those whose order is in doubt.
CREATE FUNCTION computes(query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	before bigint := coalesce(pg_stat_get_xact_function_calls('counted'::regproc), 0);
	rechecks bigint := (scan_of(query)).rechecks;
BEGIN
	RETURN coalesce(pg_stat_get_xact_function_calls('counted'::regproc), 0) - before > rechecks;
END
$$;

-- In these "%1$s" is the distance.  The three nearest rows are there twice, and differ in sign.
CREATE TABLE shapes (shape text, query text);
CREATE VIEW outcomes AS
SELECT shape, computes(q), cardinality(ids_of(q)) AS rows, a.*
FROM shapes, format(query, '(counted(v) <-> sample_vector(0))') q, answer_of(q) a;

INSERT INTO shapes VALUES
	('limit', 'SELECT abs(id) AS id FROM items ORDER BY %1$s LIMIT 8'),
	('offset', 'SELECT * FROM items ORDER BY %1$s LIMIT 3 OFFSET 6'),
	('commuted', 'SELECT abs(id) AS id FROM items ORDER BY sample_vector(0) <-> counted(v) LIMIT 8'),
	('constant key first', 'SELECT abs(id) AS id FROM items WHERE kind = 1 ORDER BY kind, %1$s LIMIT 8'),
	('volatile column', 'SELECT abs(id) AS id, random() FROM items ORDER BY %1$s LIMIT 8'),
	('NULL column', 'SELECT coalesce(n, abs(id))::int AS id FROM (SELECT NULL::float8 AS n, id FROM items ORDER BY %1$s LIMIT 8) s'),
	('for update', 'SELECT abs(id) AS id FROM items ORDER BY %1$s LIMIT 8 FOR UPDATE'),
	('limit outside', 'SELECT abs(id) AS id FROM (SELECT id FROM items ORDER BY %1$s) s LIMIT 8'),
	('pulled up', 'SELECT abs(id) AS id FROM (SELECT id, %1$s AS d FROM items) s ORDER BY d LIMIT 8'),
	('whole row', 'SELECT length(s::text) AS id FROM (SELECT abs(id) FROM items ORDER BY %1$s LIMIT 8) s'),
	('with', 'WITH c AS MATERIALIZED (SELECT id FROM items ORDER BY %1$s LIMIT 8) SELECT id FROM c JOIN c b USING (id) ORDER BY id'),
	('recursive', 'WITH RECURSIVE c AS ((SELECT id FROM items ORDER BY %1$s LIMIT 6) UNION SELECT id / 1000 FROM c) TABLE c ORDER BY id'),
	('lateral', 'SELECT abs(id) AS id FROM generate_series(1, 3) g, LATERAL (SELECT id FROM items ORDER BY counted(v) <-> sample_vector(g) LIMIT 2) s'),
	('union all', '(SELECT abs(id) AS id FROM items ORDER BY %1$s LIMIT 8) UNION ALL (SELECT kind FROM items ORDER BY %1$s LIMIT 2) ORDER BY id'),
	('except', '(SELECT id FROM items ORDER BY %1$s LIMIT 8) EXCEPT (SELECT id FROM items ORDER BY %1$s LIMIT 2) ORDER BY id'),
	('in', 'SELECT id FROM generate_series(1, 2000) id WHERE id IN (SELECT id FROM items ORDER BY %1$s LIMIT 8) ORDER BY id'),
	('not in', 'SELECT id FROM generate_series(1, 2000) id WHERE id NOT IN (SELECT id FROM items ORDER BY %1$s LIMIT 8)'),
	('exists', 'SELECT 1 AS id WHERE EXISTS (SELECT FROM items ORDER BY %1$s LIMIT 1 OFFSET 3)'),
	('array', 'SELECT unnest(ARRAY(SELECT abs(id) FROM items ORDER BY %1$s LIMIT 8)) AS id'),
	('scalar', 'SELECT (SELECT abs(id) FROM items ORDER BY %1$s LIMIT 1) AS id'),
	('insert', 'INSERT INTO sink SELECT abs(id) FROM items ORDER BY %1$s LIMIT 8 RETURNING id');
TABLE outcomes;

-- Here the distance is selected, or a node above the scan may read it.  One that only
-- compares distances is content with their bounds.
TRUNCATE shapes;
INSERT INTO shapes VALUES
	('selected', 'SELECT (d * 1e6)::int AS id FROM (SELECT %1$s AS d FROM items ORDER BY d LIMIT 8) s'),
	('threshold', 'SELECT abs(id) AS id FROM items WHERE %1$s < 9 ORDER BY %1$s LIMIT 8'),
	('one-time filter', 'SELECT abs(id) AS id FROM items WHERE now() IS NOT NULL ORDER BY %1$s LIMIT 8'),
	('in an expression', 'SELECT (%1$s * 1e6)::int AS id FROM items ORDER BY %1$s LIMIT 8'),
	('sorted again', 'SELECT id FROM (SELECT id, v FROM items ORDER BY %1$s LIMIT 8) s ORDER BY %1$s DESC, id'),
	('with ties', 'SELECT abs(id) AS id FROM items ORDER BY %1$s FETCH FIRST 3 ROWS WITH TIES'),
	('with ties, locked', 'SELECT abs(id) AS id FROM items ORDER BY %1$s FETCH FIRST 3 ROWS WITH TIES FOR UPDATE'),
	('distinct', 'SELECT (d * 1e6)::int AS id FROM (SELECT DISTINCT %1$s AS d FROM items ORDER BY d LIMIT 5) s'),
	('distinct on', 'SELECT DISTINCT ON (%1$s) abs(id) AS id FROM items ORDER BY %1$s LIMIT 5'),
	('group by', 'SELECT count(*)::int AS id FROM items GROUP BY %1$s ORDER BY %1$s LIMIT 5'),
	('window', 'SELECT rank() OVER (ORDER BY %1$s)::int AS id FROM items ORDER BY %1$s LIMIT 8'),
	('set-returning', 'SELECT generate_series(abs(id), abs(id) + 1) AS id FROM items ORDER BY %1$s LIMIT 8'),
	('partitions', 'SELECT abs(id) AS id FROM parts ORDER BY %1$s LIMIT 8');
SELECT shape, computes, rows, path, is_exact FROM outcomes;

-- Under a Gather.  The setting was renamed in 16.
SELECT format('SELECT abs(id) AS id FROM items ORDER BY counted(v) <-> %L', sample_vector(0)) AS query \gset
BEGIN;
SELECT count(set_config(name, 'on', true)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT plan_of(:'query' || ' LIMIT 8') ->> 'Node Type' AS top, exact_ids_of(:'query' || ' LIMIT 8');
:query LIMIT 8;
COMMIT;

-- Cursors store the junk column along with the others.
SELECT computes('DECLARE c SCROLL CURSOR WITH HOLD FOR ' || :'query' || ' LIMIT 8');
BEGIN;
DECLARE c SCROLL CURSOR WITH HOLD FOR :query LIMIT 8;
FETCH 3 FROM c;
FETCH BACKWARD 1 FROM c;
COMMIT;
FETCH LAST FROM c;
FETCH FIRST FROM c;
CLOSE c;

-- Few rows need a recheck, and a distance that the query reads in several places is computed once.
SELECT rechecks BETWEEN 1 AND 19 AS some_spared FROM scan_of(:'query' || ' LIMIT 20');
BEGIN;
SELECT pg_stat_get_xact_function_calls('counted'::regproc) AS before \gset
SELECT rows FROM scan_of(format('SELECT %1$s, 1 - %1$s FROM items WHERE %1$s < 9 ORDER BY %1$s LIMIT 20',
								'(counted(v) <-> sample_vector(0))'));
SELECT pg_stat_get_xact_function_calls('counted'::regproc) - :before BETWEEN 20 AND 23 AS once;
COMMIT;

DROP VIEW outcomes;
DROP TABLE items, parts, sink, shapes;
DROP FUNCTION computes, counted;
