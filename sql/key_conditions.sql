-- A query costs what the rows of its keys cost, however it names them.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Tenants 1, 2 and NULL have 1000 rows each, and 500 others have two.
CREATE TABLE docs AS
SELECT i AS id, CASE WHEN i <= 3000 THEN nullif(i % 3, 0) ELSE (i + 1) / 2 END AS tenant, sample_vector(i, 24) AS v
FROM generate_series(1, 4000) i;
INSERT INTO docs VALUES (4001, 1501, NULL), (4002, 1, NULL);
CREATE INDEX docs_keyed ON docs USING finger (tenant, v);
ANALYZE docs;
SET finger.ef_search = 50;
SET jit = off;
SELECT 'ORDER BY v <-> ' || quote_literal(sample_vector(0, 24)) || ' LIMIT 5' AS nearest \gset

-- How a query was answered, and how many rows it fetched in vain.
CREATE FUNCTION try(query text, OUT index text, OUT rows integer, OUT is_exact boolean, OUT way text,
					OUT rejected bigint) LANGUAGE sql AS $$
	SELECT index, rows, ids_of(query) = exact_ids_of(query),
		CASE WHEN estimates > 0 AND swept <= 6 THEN 'search' WHEN reads + swept <= 20 AND buffers <= 100 THEN 'few reads'
			 ELSE swept || ' swept' END, rejected
	FROM scan_of(query)
$$;

SELECT condition, t.*
FROM unnest(ARRAY[
	'tenant = 1', '2 = tenant', 'tenant = 1::int2', 'tenant = 1::int8', 'tenant IS NULL', 'tenant = 1501', 'tenant = 7',
	'tenant = 4294967297', 'tenant = (SELECT 1502)', 'tenant = (SELECT NULL::int)', 'tenant IN (1, 2)',
	'tenant IN (1501, 1502, 7)', 'tenant IN (1, 1501, 1, NULL)', 'tenant = ANY (''{1501,1501,NULL}''::int8[])',
	'tenant = ANY (''{{1501},{1502}}'')', 'tenant = ANY ((SELECT ''{}''::int[])::int[])',
	'tenant = ANY ((SELECT NULL::int[])::int[])', 'tenant = ANY (ARRAY(SELECT generate_series(1501, 1503)))',
	'tenant IN (1, 1501) AND tenant IN (2, 1501, 1502) AND tenant = (SELECT 1501)',
	'tenant = 1501 AND id % 2 = 0']) condition,
	try(format('SELECT id FROM docs WHERE %s %s', condition, :'nearest')) t;

EXPLAIN (COSTS OFF) SELECT id FROM docs WHERE tenant IN (1, 2) AND id > 5 ORDER BY v <-> '{1}' LIMIT 5;

-- All of a key's rows, with the NULL vector last, and of no other key.
SET enable_sort = off;
SELECT * FROM try('SELECT id FROM docs WHERE tenant = 1 ' || replace(:'nearest', 'LIMIT 5', 'LIMIT 2000'));
RESET enable_sort;

-- Parameters.
SET plan_cache_mode = force_generic_plan;
PREPARE one (bigint) AS SELECT id FROM docs WHERE tenant = $1 :nearest;
PREPARE several (integer[]) AS SELECT id FROM docs WHERE tenant = ANY ($1) :nearest;
SELECT call, t.index, t.rows, t.way,
	ids_of('EXECUTE ' || call) = exact_ids_of(format('SELECT id FROM docs WHERE tenant %s %s', condition, :'nearest')) AS is_exact
FROM (VALUES ('one(1)', '= 1'), ('one(1501)', '= 1501'), ('one(7)', '= 7'), ('one(NULL)', '= NULL'),
			 ('several(''{2,1,2}'')', 'IN (1, 2)'), ('several(''{NULL,1502}'')', '= 1502'),
			 ('several(''{}'')', '= NULL'), ('several(NULL)', '= NULL')) c(call, condition),
	try('EXECUTE ' || call) t;
RESET plan_cache_mode;

-- Joins: a search for each outer row, and a plain lookup of a key's rows.
SELECT * FROM try(format('SELECT id FROM unnest(''{1,1501,NULL,7,2}''::int8[]) t, LATERAL (SELECT id FROM docs WHERE tenant = t %s) n', :'nearest'));
SELECT * FROM try(format('SELECT id FROM (VALUES (''{1,2}''::int[]), (''{}''), (''{1503}'')) o(t),
						  LATERAL (SELECT id FROM docs WHERE tenant = ANY (t) %s) n', :'nearest'));
SET enable_seqscan = off;
SELECT query, path_of(query), ids_of(query)
FROM unnest(ARRAY[
	'SELECT id FROM docs WHERE tenant = 1501 ORDER BY id',
	'SELECT count(*)::int AS id FROM docs WHERE tenant IN (1, 1502)',
	'SELECT count(*)::int AS id FROM docs WHERE tenant IS NULL',
	'SELECT id FROM (VALUES (1501), (1502), (7)) o(t) JOIN docs ON tenant = t ORDER BY id']) query;
SELECT path, is_exact FROM answer_of(format('SELECT id FROM (VALUES (1), (2)) o(t) JOIN docs ON tenant = t %s', :'nearest'));

-- With no condition that names keys, the answer is still right.
SELECT condition, t.index, t.rows, t.is_exact
FROM unnest(ARRAY['true', 'tenant > 1', 'tenant IS NOT NULL', 'tenant <> ALL (''{1,2}'')',
				  'tenant = 1501 OR tenant IS NULL']) condition,
	try(format('SELECT id FROM docs WHERE %s %s', condition, :'nearest')) t;

-- PostgreSQL's own Index Scan takes the same conditions.
SET finger.enable_scan_node = off;
SELECT condition, a.*
FROM unnest(ARRAY['tenant = 1', 'tenant IS NULL', 'tenant IN (1, 2, NULL, 2)', 'tenant = 1501', 'tenant = 7']) condition,
	answer_of(format('SELECT id FROM docs WHERE %s %s', condition, :'nearest')) a;
RESET finger.enable_scan_node;
RESET enable_seqscan;

-- A row-security policy names the key.
BEGIN;
CREATE ROLE regress_finger_tenant;
GRANT SELECT ON docs TO regress_finger_tenant;
CREATE POLICY own ON docs USING (tenant = current_setting('test.tenant')::bigint);
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE TEMPORARY TABLE asked AS
SELECT tenant, way, (scan_of(query)).buffers
FROM unnest('{1,1501,7}'::text[]) tenant, format('SELECT id FROM docs WHERE tenant = %s %s', tenant, :'nearest') query, try(query);
GRANT SELECT ON asked TO regress_finger_tenant;
SET ROLE regress_finger_tenant;
SELECT tenant, index, rows, is_exact, asked.way, (scan_of(query)).buffers = buffers AS as_if_asked
FROM asked, format('SELECT id FROM docs %s -- %s', :'nearest', set_config('test.tenant', tenant, true)) query, try(query);
SELECT index, rows, is_exact, (scan_of(query)).buffers <= 20 AS few_reads
FROM format('SELECT id FROM docs WHERE tenant = 1 %s', :'nearest') query, try(query);
ROLLBACK;

-- Each query takes the index that suits it.
CREATE INDEX docs_whole ON docs USING finger (v);
SELECT condition, path_of(format('SELECT id FROM docs WHERE %s %s', condition, :'nearest'))
FROM unnest(ARRAY['true', 'id > 5', 'tenant > 1', 'tenant = 1', 'tenant = (SELECT 1)', 'tenant = 1501', 'tenant IS NULL',
				  'tenant IN (1501, 1502)']) condition;

-- Recall is measured among the rows of a sample's own key.
SELECT recall > 0.95 AS good FROM finger_recall('docs_keyed');

-- Several columns, an expression, and a boolean, which the planner does not write with "=".
CREATE TABLE notes AS
SELECT id, jsonb_build_object('user', 'u' || id % 2) AS meta, id % 4 < 2 AS live, (id % 1000 / 999)::text::varchar(5) AS kind, v
FROM docs WHERE id <= 4000;
CREATE INDEX notes_keyed ON notes USING finger ((meta ->> 'user'), live, kind, v);
ANALYZE notes;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT condition, t.*
FROM unnest(ARRAY[
	$$= 'u1' AND live AND kind = '0'$$, $$= 'u0' AND NOT live AND kind = '0'$$, $$= 'u0' AND live = false AND kind = '0'$$,
	$$= 'u0' AND live = (SELECT true) AND kind = '0'::text$$, $$= 'u1' AND NOT live AND kind = '1'$$,
	$$= 'u1' AND live IS TRUE AND kind = '0'$$, $$= 'u1' AND live IS FALSE AND kind = '0'$$, $$= 'u1' AND live IS NULL AND kind = '0'$$,
	$$IN ('u0', 'u1') AND live IN (true, false) AND kind IN ('1', '2')$$]) condition,
	try(format('SELECT id FROM notes WHERE meta ->> ''user'' %s %s', condition, :'nearest')) t;
SELECT condition, t.index, t.rows, t.is_exact
FROM unnest(ARRAY[$$= 'u1' AND live$$, $$= 'u1' AND kind = '0'$$, $$IS NOT NULL AND kind = '1'$$]) condition,
	try(format('SELECT id FROM notes WHERE meta ->> ''user'' %s %s', condition, :'nearest')) t;

-- A list of each type.
CREATE TYPE mood AS ENUM ('low', 'high', 'calm');
CREATE DOMAIN account AS bigint;
CREATE FUNCTION listed(type text, examples text[], OUT ids integer[], OUT swept bigint) LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT id FROM typed WHERE key = ANY (%L::%s[]) ORDER BY v <-> ''{0}'' LIMIT 5',
						 examples[3:3] || NULL::text || examples[1:1], type);
BEGIN
	EXECUTE format('CREATE TEMPORARY TABLE typed (id integer, key %1$s, v real[]);
					INSERT INTO typed SELECT id, key::%1$s, ARRAY[id] FROM unnest(%2$L::text[]) WITH ORDINALITY u(key, id)',
				   type, examples);
	CREATE INDEX ON typed USING finger (key, v);
	ids := ids_of(query);
	swept := (scan_of(query)).swept;
	DROP TABLE typed;
END
$$;
SELECT type, l.*
FROM (VALUES ('{int2,int4,int8,account,numeric,text,varchar(3),char(3),name,bytea,jsonb}'::text[], '{1,2,3}'::text[]),
			 ('{date,timestamp,timestamptz}', '{2001-01-01,2001-01-02,infinity}'), ('{boolean}', '{t,NULL,f}'),
			 ('{mood}', '{low,high,calm}'), ('{uuid}', ARRAY[md5('1'), md5('2'), md5('3')])) t(types, examples),
	unnest(types) type, listed(type, examples) l;

DROP FUNCTION try, listed;
DROP TABLE docs, notes;
DROP TYPE mood, account;
