-- Each loop of a search goes by that loop's values, and nothing is evaluated that the query is spared.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE docs AS
SELECT i AS id, i % 10 AS tenant, i % 1000 AS shelf, true AS pinned, ARRAY[i, 0]::real[] AS v
FROM generate_series(1, 8000) i;
CREATE TABLE users AS SELECT i AS id FROM generate_series(1, 4) i;
CREATE TABLE roles AS SELECT * FROM (VALUES (1, 'admin'), (2, 'reader'), (3, 'admin'), (4, 'reader')) r(usr, role);
CREATE INDEX docs_keyed ON docs USING finger (tenant, v);
CREATE INDEX ON docs (shelf);
ANALYZE docs, users, roles;
SET finger.ef_search = 20;
SET jit = off;

-- A hashed subplan that depends on the loop, wherever it can stand.  The answer includes the distances.
\set admin '''admin'' IN (SELECT role FROM roles WHERE usr = u.id)'
CREATE TEMPORARY VIEW loops AS
SELECT place, replace(format(
	'SELECT s.id + 10000 * d::int AS id FROM users u, LATERAL (SELECT id, %s AS d FROM docs WHERE %s ORDER BY d LIMIT 3) s',
	distance, condition), '?', :'admin') AS query
FROM (VALUES
	('key', 'v <-> ''{0,0}''', 'tenant = CASE WHEN ? THEN 0 ELSE u.id END'),
	('list of keys', 'v <-> ''{0,0}''', 'tenant = ANY (CASE WHEN ? THEN ARRAY[0, 9] ELSE ARRAY[u.id] END)'),
	('confined key', 'v <-> ''{0,0}''', 'CASE WHEN ? THEN tenant = 0 ELSE tenant IN (u.id, 9) END'),
	('B-tree', 'v <-> ''{0,0}''', 'shelf = CASE WHEN ? THEN 0 ELSE u.id END'),
	('filter', 'v <-> ''{0,0}''', 'tenant = 1 AND (id % 7 = 0) = (?)'),
	('rare filter', 'v <-> ''{0,0}''', 'id % 2500 = CASE WHEN ? THEN 0 ELSE u.id END'),
	('threshold', 'v <-> ''{0,0}''', 'tenant = 1 AND v <-> ''{0,0}'' < CASE WHEN ? THEN 15 ELSE 99 END'),
	('query vector', 'v <-> CASE WHEN ? THEN ''{0,0}''::real[] ELSE ''{503,0}'' END', 'tenant = 1')
	) p(place, distance, condition);
SET enable_sort = off;
SELECT place, ids_of(query) = exact_ids_of(query) AS is_exact, plan_of(query)::text LIKE '%hashed%' AS hashed,
	searches, switches > 0 AS switched
FROM loops, scan_of(query);
SET finger.enable_scan_node = off;
SELECT place, ids_of(query) = exact_ids_of(query) AS is_exact FROM loops;
RESET finger.enable_scan_node;
RESET enable_sort;

-- Each partition has a copy of the subplan, and the first gives a row before it comes to its own.
CREATE TABLE halves (LIKE docs) PARTITION BY RANGE (id);
CREATE TABLE halves_0 PARTITION OF halves FOR VALUES FROM (0) TO (10);
CREATE TABLE halves_1 PARTITION OF halves DEFAULT;
INSERT INTO halves SELECT * FROM docs WHERE id < 20;
CREATE INDEX ON halves USING finger (v);
ANALYZE halves;
\set query 'SELECT unnest(ARRAY(SELECT id FROM halves WHERE id < 2 OR id % 5 IN (SELECT usr FROM roles WHERE usr = u.id) ORDER BY v <-> ''{0,0}'')) AS id FROM users u'
BEGIN;
SET LOCAL enable_sort = off;
SET LOCAL enable_seqscan = off;
SELECT node, ids_of(:'query'), plan_of(:'query')::text LIKE ALL ('{%Merge Append%,%hashed%}') AS merged
FROM unnest('{on,off}'::text[]) node, set_config('finger.enable_scan_node', node, true);
ROLLBACK;
DROP TABLE halves;

-- The same without a distance, where the index only finds the key.
\set query 'SELECT (SELECT count(*)::int FROM docs WHERE tenant = CASE WHEN ' :admin ' THEN 0 ELSE u.id END) AS id FROM users u'
SET enable_seqscan = off;
SELECT ids_of(:'query');
RESET enable_seqscan;

-- No search lies under a Gather whose workers would lack the query vector.
CREATE TABLE shares AS SELECT i % 8000 + 1 AS doc FROM generate_series(1, 16000) i;
ANALYZE shares;
CREATE FUNCTION restricted() RETURNS real[] STABLE PARALLEL RESTRICTED LANGUAGE plpgsql AS
	$$BEGIN RETURN '{50,0}'; END$$;
CREATE TEMPORARY VIEW gathered AS
SELECT vector, format('SELECT n.id FROM (SELECT ARRAY[id, 0]::real[] AS v FROM users OFFSET 0) a, LATERAL (
	SELECT id FROM docs d JOIN shares s ON doc = id WHERE tenant = 3 ORDER BY d.v <-> %s LIMIT 4) n', vector) AS query
FROM unnest(ARRAY['a.v', 'restricted()']) vector;
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL enable_nestloop = off;
SELECT * FROM (SELECT vector, node, ids_of(query) = exact_ids_of(query) AS is_exact,
	plan_of(query) @? 'strict $.** ? (@."Node Type" like_regex "Gather").** ? (exists (@."Order By"))' AS is_gathered
FROM gathered, unnest('{on,off}'::text[]) node, set_config('finger.enable_scan_node', node, true) OFFSET 0) s
ORDER BY vector, node DESC;
ROLLBACK;

-- A threshold raises an error only if a row comes to it.
SET enable_sort = off;
\set two '(SELECT 9.0::float8 FROM users)'
SELECT condition, error_of(format('SELECT ids_of(%L)', query)) = error_of(format('SELECT exact_ids_of(%L)', query)) AS same,
	left(error_of(format('SELECT ids_of(%L)', query)), 8) AS outcome, path_of(query) LIKE '%docs_keyed%' AS indexed
FROM unnest(ARRAY[
	'pinned OR d < ?', 'pinned OR 1 - d > 1 - ?', 'id % 1 = 1 AND d < ?', 'id < 0 AND d < ? OR id > 0',
	'd >= 0 OR d < ?', 'CASE WHEN d >= 0 THEN true ELSE d < ? END', 'coalesce(d, ?) < 50',
	'd < coalesce(id, ?)', 'NOT (id < 0 AND d < ?)', 'd < ?', 'NOT pinned OR d < ?']) condition,
	format('SELECT id FROM docs WHERE tenant = 1 AND (%s) ORDER BY v <-> ''{0,0}'' LIMIT 3',
		   replace(regexp_replace(condition, '\md\M', '(v <-> ''{0,0}'')', 'g'), '?', :'two')) query;

-- Once a row has, the threshold stops the search.
SELECT condition, rows, swept, rejected < 5 AS stopped
FROM unnest(ARRAY['d < ?', 'd < 1 + ? - 1', 'd < 5 OR d < ?', 'pinned AND d < ? OR d < 5',
				  'CASE WHEN d > 5 THEN d < ? ELSE true END']) condition,
	format('SELECT id FROM docs WHERE tenant = 1 AND (%s) ORDER BY v <-> ''{0,0}'' LIMIT 10',
		   replace(regexp_replace(condition, '\md\M', '(v <-> ''{0,0}'')', 'g'), '?', '(SELECT 25.0::float8)')) query,
	scan_of(query);

DROP VIEW loops, gathered;
DROP TABLE docs, users, roles, shares;
DROP FUNCTION restricted;
