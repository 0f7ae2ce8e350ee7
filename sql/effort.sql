-- A filter never makes a search much dearer than the exact plan, and ties do not prolong it.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Tenant 9 has three rows.  Tenant 8 has 200, which lie far from all others.
CREATE TABLE items AS
SELECT i AS id, CASE WHEN i <= 3 THEN 9 WHEN i <= 203 THEN 8 ELSE i % 3 END AS tenant,
	jsonb_build_object('source', 'file' || i % 5) AS meta, ARRAY[i % 4] AS tags,
	(CASE WHEN i BETWEEN 4 AND 203 THEN 30 ELSE 0 END)::real || sample_vector(i, 23) AS v
FROM generate_series(1, 8000) i;
CREATE INDEX items_finger ON items USING finger (v) WITH (ef_construction = 32);
ANALYZE items;
SELECT relpages AS pages FROM pg_class WHERE relname = 'items' \gset
SET finger.ef_search = 40;
SET plan_cache_mode = force_generic_plan;
SET jit = off;

-- The planner sees none of these filters' values, and takes the index.
CREATE FUNCTION try(filter text, OUT index text, OUT rows integer, OUT is_exact boolean,
					OUT switched boolean, OUT buffers integer) LANGUAGE sql AS $$
	SELECT index, rows, ids_of(query) = exact_ids_of(query), switches > 0, buffers
	FROM format('SELECT id FROM items WHERE %s ORDER BY v <-> %L LIMIT 4', filter, 0::real || sample_vector(0, 23)) query,
		scan_of(query)
$$;

-- With no other index, the exact plan reads the table.
SELECT filter, index, rows, is_exact, switched, buffers <= 5 * :pages AS cheap
FROM unnest(ARRAY[
	$$meta ->> 'source' <> (SELECT 'file1')$$, $$meta ->> 'source' > (SELECT 'other')$$,
	'tenant = (SELECT 1)', 'tenant = (SELECT 9)', 'tenant = (SELECT 8)', 'tenant = (SELECT 7)']) filter, try(filter);

-- A B-tree is asked first whether it has only a few rows.
CREATE INDEX items_tenant ON items (tenant);
SELECT tenant, index, rows, is_exact, switched, buffers <= most AS cheap
FROM (VALUES (1, 300), (9, 20), (7, 10), (8, 1200), (NULL, 10)) t(tenant, most),
	try(format('tenant = (SELECT %L::integer)', tenant));

-- Its entries are only counted, so a search for a large tenant fetches no rows for it.  Once the
-- count shows that the exact plan is cheap, a search that finds nothing is soon given up.
SELECT tenant, plan -> 'Switches to Exact Plan' AS switches, (plan -> 'Rows Removed by Filter')::integer <= 40 AS soon
FROM unnest('{1,8}'::integer[]) tenant,
	format('SELECT id FROM items WHERE tenant = (SELECT %s) ORDER BY v <-> %L LIMIT 4', tenant, 0::real || sample_vector(0, 23)) query,
	jsonb_path_query_first(plan_of(query, true), 'strict $.** ? (@."Node Type" == "Custom Scan")') plan;

-- The count and the list share keys of any form, which change with each loop.
SELECT filter, switches, ids_of(query) = exact_ids_of(query) AS is_exact
FROM unnest(ARRAY['tenant = ANY (ARRAY[t, t + 10])', 'tenant BETWEEN t AND t', '(tenant, id) >= (t, 2)']) filter,
	format('SELECT id FROM unnest(''{9,8,10,9}''::int[]) t, LATERAL (SELECT id FROM items WHERE %s ORDER BY v <-> (0::real || sample_vector(0, 23)) LIMIT 4) n', filter) query,
	scan_of(query);

-- Dead entries do not count, or a queue would have its whole table read until the next VACUUM.
CREATE TEMP TABLE queue AS SELECT id, id % 2 = 0 AS pending, v FROM items;
CREATE INDEX ON queue (pending);
CREATE INDEX ON queue USING finger (v) WITH (ef_construction = 32);
ANALYZE queue;
DELETE FROM queue WHERE pending AND id > 6;
SELECT plan -> 'Rows in Exact Plan' AS by_index, plan #> '{Plans, 1, "Actual Loops"}' AS by_table
FROM format('SELECT id FROM queue WHERE pending = (SELECT true) ORDER BY v <-> %L LIMIT 4', 0::real || sample_vector(0, 23)) query,
	jsonb_path_query_first(plan_of(query, true), 'strict $.** ? (@."Node Type" == "Custom Scan")') plan;

-- Where the average tenant is tiny, a plan for all tenants still searches the graph for a huge one.
CREATE TABLE skewed AS SELECT id, CASE WHEN id % 2 = 0 THEN 0 ELSE id END AS tenant, v FROM items;
CREATE UNIQUE INDEX skewed_id ON skewed (id);
CREATE INDEX skewed_tenant ON skewed (tenant);
CREATE INDEX skewed_finger ON skewed USING finger (v) WITH (ef_construction = 32);
ANALYZE skewed;
CREATE VIEW skewed_plans AS
SELECT filter, index, rows, ids_of(query) = exact_ids_of(query) AS is_exact, switches > 0 AS switched
FROM unnest(ARRAY['tenant = (SELECT 0)', 'tenant = (SELECT 1)', 'id = (SELECT 1)']) filter,
	format('SELECT id FROM skewed WHERE %s ORDER BY v <-> %L LIMIT 4', filter, 0::real || sample_vector(0, 23)) query,
	scan_of(query);
SELECT * FROM skewed_plans;
CREATE INDEX skewed_keyed ON skewed USING finger (tenant, v) WITH (ef_construction = 32);
SET random_page_cost = 0.1;
SELECT * FROM skewed_plans;
RESET random_page_cost;

-- Other conditions, and a threshold, apply to what it lists.
SELECT filter, index, rows, is_exact, switched
FROM unnest(ARRAY['id <> 2', 'id % 2 <> (SELECT 0)', 'id IN (SELECT 2 UNION SELECT 3) IS TRUE',
				  'v <-> (0::real || sample_vector(0, 23)) < 4']) filter,
	try('tenant = (SELECT 9) AND ' || filter);

-- Each loop chooses for itself.
\set loops 'SELECT id FROM unnest(''{9,1,7,2,9,8}''::int[]) t, LATERAL (SELECT id FROM items WHERE tenant = t ORDER BY v <-> sample_vector(t, 24) LIMIT 4) n'
SELECT rows, searches, switches, ids_of(:'loops') = exact_ids_of(:'loops') AS is_exact FROM scan_of(:'loops');

-- An index that gives only bitmaps.
CREATE INDEX items_tags ON items USING gin (tags);
SELECT tag, index, rows, is_exact, switched, buffers <= 300 AS cheap
FROM unnest('{1,7}'::integer[]) tag, try(format('(tags @> (SELECT ARRAY[%1$s]) OR tenant = (SELECT %1$s))', tag));

-- Beside a one-time filter.
SELECT filter, index, rows, is_exact, switched
FROM unnest(ARRAY['tenant = (SELECT 9)', 'tenant + 0 > (SELECT 8)']) filter, try(filter || ' AND now() IS NOT NULL');

-- In each loop the exact plan runs first, is found too long, and leaves the search to its own hash table.
CREATE TABLE small AS SELECT i AS id, ARRAY[i]::real[] AS v FROM generate_series(1, 2000) i;
CREATE INDEX ON small USING finger (v);
ANALYZE small;
SET finger.ef_search = 200;
\set loops 'SELECT id FROM generate_series(1, 4) g, LATERAL (SELECT id FROM small WHERE id NOT IN (SELECT generate_series(1, g)) AND id + 0 = id ORDER BY v <-> ''{0}'' LIMIT 1) n'
SET enable_sort = off;
SELECT ids_of(:'loops'), switches, jsonb_path_query_first(plan_of(:'loops', true),
	'strict $.** ? (@."Node Type" == "Seq Scan")."Actual Loops"') AS listed
FROM scan_of(:'loops');
RESET enable_sort;
SET finger.ef_search = 40;

-- A volatile filter runs once for each row, so there is no second plan.
CREATE TABLE tested (id integer);
CREATE FUNCTION test(id integer) RETURNS boolean LANGUAGE sql AS
	'INSERT INTO tested VALUES (id) RETURNING id = 5000';
SELECT id FROM items WHERE test(id) ORDER BY v <-> sample_vector(0, 24) LIMIT 4;
SELECT count(*), count(DISTINCT id) AS rows FROM tested;

-- Of thousands of rows that tie, any ten will do.
CREATE TABLE tagged AS
SELECT i AS id, ARRAY(SELECT (noise(i, j) > 0.5)::integer::real FROM generate_series(1, 32) j) AS v
FROM generate_series(1, 8000) i;
CREATE INDEX tagged_finger ON tagged USING finger (v real_ip_ops) WITH (ef_construction = 32);
ANALYZE tagged;
SELECT format('SELECT (v <#> %1$L)::int AS id FROM tagged ORDER BY v <#> %1$L LIMIT 10',
			  1::real || array_fill(0::real, '{31}')) AS query \gset
SELECT count(*) > 1800 AS many FROM tagged WHERE v[1] = 1;
SELECT ids_of(:'query'), reads BETWEEN 1 AND 600 AS few_reads, swept, rechecks < 50 AS few_rechecks
FROM scan_of(:'query');

DROP FUNCTION try, test;
DROP VIEW skewed_plans;
DROP TABLE items, skewed, small, tested, tagged;
