-- Which plan is chosen, with nothing forced.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Plans depend on sizes alone, so the vectors are cheap slices and the graphs poor.
-- Those of 128 dimensions lie in the table, and the longer ones in its TOAST table.
CREATE TABLE narrow (id integer PRIMARY KEY, tenant integer, v real[]);
CREATE TABLE wide (LIKE narrow INCLUDING ALL);
ALTER TABLE wide ALTER v SET STORAGE EXTERNAL;
WITH pool AS MATERIALIZED (SELECT sample_vector(1, 12000) AS p),
	n AS (INSERT INTO narrow SELECT i, i % 500, p[i:i + 127] FROM pool, generate_series(1, 10000) i)
INSERT INTO wide SELECT i, i % 500, p[i:i + 1535] FROM pool, generate_series(1, 10000) i;
SET maintenance_work_mem = '128MB';
CREATE INDEX narrow_finger ON narrow USING finger (v) WITH (m = 4, ef_construction = 8, basis = random);
CREATE INDEX wide_finger ON wide USING finger (v) WITH (m = 4, ef_construction = 8, basis = random);
CREATE INDEX narrow_tenant ON narrow (tenant);
CREATE INDEX wide_tenant ON wide (tenant);
VACUUM ANALYZE narrow, wide;

-- In these, "%1$s" is the table and "%2$s" a constant.  The planner never looks into it.
CREATE TABLE shapes (shape text, query text);
CREATE VIEW choices AS
SELECT shape, path_of(format(query, 'narrow', '''{1}''')) AS narrow,
	path_of(format(query, 'wide', '''{1}''')) AS wide
FROM shapes;

INSERT INTO shapes VALUES
	('literal', 'SELECT id FROM %s ORDER BY v <-> %s LIMIT 10'),
	('whole rows', 'SELECT * FROM %s ORDER BY v <-> %s LIMIT 10'),
	('commuted', 'SELECT id FROM %s ORDER BY %s <-> v LIMIT 10'),
	('alias', 'SELECT id, v <-> %2$s AS d FROM %1$s ORDER BY d LIMIT 10'),
	('float8[]', 'SELECT id FROM %s ORDER BY v <-> %s::float8[] LIMIT 10'),
	('numeric[], commuted', 'SELECT id FROM %s ORDER BY ARRAY[0.5] <-> v LIMIT 10'),
	('integer[]', 'SELECT id FROM %s ORDER BY v <-> ARRAY[1] LIMIT 10'),
	('limit 1000', 'SELECT id FROM %s ORDER BY v <-> %s LIMIT 1000'),
	('offset', 'SELECT id FROM %s ORDER BY v <-> %s LIMIT 10 OFFSET 100'),
	('subquery', 'SELECT id FROM %1$s ORDER BY v <-> (SELECT v FROM %1$s WHERE id = 1) LIMIT 10'),
	('lateral', 'SELECT n.id FROM %1$s q, LATERAL (SELECT id FROM %1$s ORDER BY v <-> q.v LIMIT 10) n
				 WHERE q.id < 5'),
	('cursor', 'DECLARE c CURSOR FOR SELECT id FROM %s ORDER BY v <-> %s'),
	('10% pass', 'SELECT id FROM %s WHERE tenant < 50 ORDER BY v <-> %s LIMIT 10'),
	('20 rows pass', 'SELECT id FROM %s WHERE tenant = 7 ORDER BY v <-> %s LIMIT 10'),
	('20 rows pass, limit 1', 'SELECT id FROM %s WHERE tenant = 7 ORDER BY v <-> %s LIMIT 1'),
	('20 rows pass, cursor', 'DECLARE c CURSOR FOR SELECT id FROM %s WHERE tenant = 7 ORDER BY v <-> %s'),
	('no limit', 'SELECT id FROM %s ORDER BY v <-> %s'),
	('aggregate, cursor', 'DECLARE c CURSOR FOR SELECT array_agg(id ORDER BY v <-> %2$s) FROM %1$s'),
	('two distances', 'SELECT id FROM %s ORDER BY v <-> %s, v <-> ''{2}'' LIMIT 10'),
	('descending', 'SELECT id FROM %s ORDER BY v <-> %s DESC LIMIT 10'),
	('other metric', 'SELECT id FROM %s ORDER BY v <=> %s LIMIT 10');
SELECT * FROM choices;

-- Generic plans.
SET plan_cache_mode = force_generic_plan;
PREPARE narrow_fixed AS SELECT id FROM narrow ORDER BY v <-> $1 LIMIT 10;
PREPARE wide_fixed AS SELECT id FROM wide ORDER BY v <-> $1 LIMIT 10;
PREPARE narrow_open (float8[], integer) AS SELECT id FROM narrow ORDER BY v <-> $1 LIMIT $2;
PREPARE wide_open (float8[], integer) AS SELECT id FROM wide ORDER BY v <-> $1 LIMIT $2;
TRUNCATE shapes;
INSERT INTO shapes VALUES
	('parameter', 'EXECUTE %s_fixed(%s)'), ('limit parameter', 'EXECUTE %s_open(%s, 10)');
SELECT * FROM choices;

-- The first search grows with ef_search.
CREATE FUNCTION startup_cost(ef_search integer) RETURNS float8 LANGUAGE sql AS $$
	SELECT set_config('finger.ef_search', ef_search::text, true);
	SELECT (plan_of('SELECT id FROM narrow ORDER BY v <-> ''{1}'' LIMIT 1') -> 'Startup Cost')::float8
$$;
SELECT startup_cost(20), startup_cost(200);

-- At ten million rows, even a guessed LIMIT takes the index, and costs too little for JIT.
BEGIN;
UPDATE pg_class SET reltuples = 1e7 WHERE relname IN ('narrow', 'wide');
INSERT INTO shapes VALUES ('literal', 'SELECT id FROM %s ORDER BY v <-> %s LIMIT 10');
SELECT * FROM choices;
SELECT shape, (plan_of(format(query, 'wide', '''{1}''')) -> 'Total Cost')::float8 < 1e5 AS cheap
FROM shapes;
ROLLBACK;
RESET plan_cache_mode;

-- A scan with no ORDER BY is never chosen, even when it is the only one not disabled.
CREATE TABLE lone AS SELECT i AS id, ARRAY[i]::real[] AS v FROM generate_series(1, 500) i;
CREATE INDEX lone_finger ON lone USING finger (v);
CREATE INDEX lone_partial ON lone USING finger (v) WHERE id <= 50;
VACUUM ANALYZE lone;
SET enable_seqscan = off;
SET enable_sort = off;
SET enable_nestloop = off;
SET jit = off;
SELECT query, path_of(query), ids_of(query)
FROM unnest(ARRAY[
	'SELECT count(*)::int AS id FROM lone',
	'SELECT sum(id)::int AS id FROM lone WHERE id <= 50',
	'SELECT count(*)::int AS id FROM lone WHERE v <~~= 1',
	'SELECT count(*)::int AS id FROM lone a JOIN lone b ON a.v <~~= b.id']) query;

-- A partial index serves the queries that imply its predicate.
DROP INDEX lone_finger;
SELECT query, path_of(query), ids_of(query)
FROM unnest(ARRAY[
	'SELECT id FROM lone WHERE id < 40 ORDER BY v <-> ''{70}'' LIMIT 2',
	'SELECT id FROM lone WHERE id < 60 ORDER BY v <-> ''{70}'' LIMIT 2']) query;

DROP VIEW choices;
DROP FUNCTION startup_cost;
DROP TABLE narrow, wide, shapes, lone;
