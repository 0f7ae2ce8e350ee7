-- The scan node works wherever an Index Scan does, and EXPLAIN says what it did.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items WITH (fillfactor = 80) AS
SELECT i AS id, 0 AS gone, CASE WHEN i <= 3 THEN 9 ELSE i % 2 END AS kind, ARRAY[i, 0]::real[] AS v
FROM generate_series(1, 3000) i;
ALTER TABLE items DROP gone;
CREATE INDEX "Items' finger" ON items USING finger (v);
CREATE INDEX items_kind ON items (kind);
ANALYZE items;
SET finger.ef_search = 40;
SET jit = off;

EXPLAIN (COSTS OFF) SELECT id FROM items ORDER BY v <-> '{0,0}' LIMIT 3;
EXPLAIN (COSTS OFF, VERBOSE) SELECT id FROM items WHERE kind = 1 AND v <-> '{0,0}' < 9 ORDER BY v <-> '{0,0}' LIMIT 3;

-- The counters are sums over the loops, in every format.
CREATE FUNCTION counter(label text, format text, query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan text := '';
BEGIN
	FOR line IN EXECUTE format('EXPLAIN (ANALYZE, FORMAT %s) %s', format, query) LOOP
		plan := plan || line || E'\n';
	END LOOP;
	RETURN coalesce(substring(plan, replace(label, ' ', '[ -]') || '"?[:>] ?(\d+)'), '0');
END
$$;
\set loops 'SELECT FROM unnest(%L::int[]) k, LATERAL (SELECT FROM items WHERE kind = k ORDER BY v <-> ARRAY[100 + k, 0] LIMIT 5) n'
SELECT label, min(whole) > 0 AS counted, min(whole) = max(whole) AS formats_agree, bool_and(whole = parts) AS summed
FROM unnest(ARRAY['Index Searches', 'Node Reads', 'Estimates', 'Rechecks', 'Rows Rejected',
				  'Switches to Exact Plan', 'Rows in Exact Plan']) label,
	unnest('{text,json,xml,yaml}'::text[]) format,
	counter(label, format, format(:'loops', '{0,9,1}')) whole,
	LATERAL (SELECT sum(counter(label, format, format(:'loops', ARRAY[k] || 7 || 7)) -
						counter(label, format, format(:'loops', '{7,7,7}')) * 2 / 3)
			 FROM unnest('{0,9,1}'::int[]) k) p(parts)
GROUP BY label ORDER BY label COLLATE "C";

-- They are those of finger_last_scan.
SELECT reads = node_reads AND s.estimates = l.estimates AND s.rechecks = l.rechecks AS same
FROM scan_of($$SELECT FROM items ORDER BY v <-> '{100,0}' LIMIT 5$$) s,
	LATERAL (SELECT * FROM finger_last_scan() WHERE s.rows > 0 OFFSET 0) l;

-- The settings that turn it off.
\set query 'SELECT id FROM items ORDER BY v <-> ''{100.2,0}'' LIMIT 3'
SET finger.enable_scan_node = off;
EXPLAIN (COSTS OFF) :query;
RESET finger.enable_scan_node;
SET enable_indexscan = off;
SELECT path_of(:'query');
RESET enable_indexscan;

-- Whatever a scan can be asked for, and wherever it can stand.
CREATE TABLE parts (LIKE items) PARTITION BY LIST (kind);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES IN (0);
CREATE TABLE parts_1 (v real[], kind integer, id integer);
ALTER TABLE parts ATTACH PARTITION parts_1 DEFAULT;
INSERT INTO parts SELECT id, kind, v FROM items;
CREATE INDEX ON parts USING finger (v);
CREATE TABLE parent (LIKE items);
CREATE TABLE child (extra text) INHERITS (parent);
INSERT INTO parent SELECT * FROM items WHERE kind = 0;
INSERT INTO child SELECT * FROM items WHERE kind = 1;
CREATE INDEX ON parent USING finger (v);
CREATE INDEX ON child USING finger (v);
CREATE MATERIALIZED VIEW frozen AS TABLE items;
CREATE INDEX ON frozen USING finger (v);
CREATE TEMPORARY TABLE passing AS TABLE items;
CREATE INDEX ON passing USING finger (v);
CREATE VIEW guarded WITH (security_barrier) AS
	SELECT id FROM items WHERE kind = 1 ORDER BY v <-> '{100.2,0}' LIMIT 5;
ANALYZE parts, parent, child, frozen, passing;

SELECT shape, ids_of(query), ids_of(query) = exact_ids_of(query) AS is_exact, reads > 0 AS searched, swept
FROM (VALUES
	('no column', 'SELECT count(*)::int AS id FROM (SELECT FROM items %s) s'),
	('whole row', 'SELECT (r).id FROM (SELECT items AS r FROM items %s) s'),
	('system columns', 'SELECT id FROM items WHERE tableoid > 0 AND xmin::text <> ''1'' AND ctid > ''(0,0)'' %s'),
	('subplan in the filter', 'SELECT id FROM items WHERE (SELECT count(*) FROM generate_series(1, id %% 3)) = 1 %s'),
	('hashed subplan', 'SELECT id FROM items WHERE id NOT IN (SELECT generate_series(99, 100)) %s'),
	('subplan in the output', 'SELECT (SELECT g FROM generate_series(id, id) g) AS id FROM items %s'),
	('subplan in the query', 'SELECT (SELECT id FROM items ORDER BY v <-> (SELECT ARRAY[g, 0]) LIMIT 1) AS id
							  FROM generate_series(5, 7) g'),
	('limit from outside', 'SELECT id FROM generate_series(0, 2) g,
							LATERAL (SELECT id FROM items ORDER BY v <-> ''{100.2,0}'' LIMIT g OFFSET g) s'),
	('one-time filter', 'SELECT id FROM generate_series(0, 1) g, LATERAL (SELECT id FROM items WHERE g = 1 AND kind < 1 %s) s'),
	('recursion', 'WITH RECURSIVE walk(id, v) AS (
					   SELECT 10, ''{10,0}''::real[] UNION ALL
					   SELECT n.* FROM walk w, LATERAL (SELECT id, v FROM items WHERE id > w.id + 1 ORDER BY v <-> w.v LIMIT 1) n
					   WHERE w.id < 15)
				   TABLE walk'),
	('outer side of a join', 'SELECT id FROM items LEFT JOIN parts_0 p(id, k, w) USING (id) %s'),
	('min', 'SELECT (10 * min(v <-> ''{100.2,0}''))::int AS id FROM items WHERE kind = 1'),
	('partitions', 'SELECT id FROM parts %s'),
	('partitions, whole row', 'SELECT (r).id FROM (SELECT parts AS r FROM parts WHERE id <> 101 %s) s'),
	('pruned as it runs', 'SELECT id FROM parts WHERE kind = (SELECT 1) %s'),
	('pruned in each loop', 'SELECT id FROM generate_series(0, 1) g, LATERAL (SELECT id FROM parts WHERE kind = g %s) s'),
	('inheritance', 'SELECT id FROM parent %s'),
	('union all', 'SELECT id FROM (SELECT id, v FROM parts_0 UNION ALL SELECT -id, v FROM parts_1) u %s'),
	('materialized view', 'SELECT id FROM frozen %s'),
	('temporary table', 'SELECT id FROM passing %s'),
	('security barrier', 'SELECT id FROM guarded WHERE id::text <> ''99''')) s(shape, form),
	format(form, 'ORDER BY v <-> ''{100.2,0}'' LIMIT 3') query, scan_of(query);

-- Cursors scroll, and outlive their transaction.
BEGIN;
DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT id FROM items ORDER BY v <-> '{100.2,0}';
FETCH 3 FROM c;
FETCH BACKWARD 2 FROM c;
COMMIT;
FETCH LAST FROM c;
CLOSE c;

-- WHERE CURRENT OF finds the row that went out, whichever plan and partition it came from.
BEGIN;
DECLARE searched NO SCROLL CURSOR FOR :query;
DECLARE switched NO SCROLL CURSOR FOR SELECT id FROM items WHERE kind = (SELECT 9) ORDER BY v <-> '{100.2,0}' LIMIT 3;
DECLARE merged CURSOR FOR SELECT id FROM parts ORDER BY v <-> '{100.2,0}' LIMIT 3 FOR UPDATE;
MOVE 2 IN searched;
MOVE 2 IN switched;
MOVE 2 IN merged;
DELETE FROM items WHERE CURRENT OF searched RETURNING id;
DELETE FROM items WHERE CURRENT OF switched RETURNING id;
DELETE FROM parts WHERE CURRENT OF merged RETURNING id;
FETCH searched;
FETCH switched;
ROLLBACK;

-- A statement does not see its own rows.
BEGIN;
INSERT INTO items SELECT -id, kind, v FROM items ORDER BY v <-> '{100.2,0}' LIMIT 3 RETURNING id;
ROLLBACK;

-- In parallel workers, with a search for each outer row, and with the exact plan.
BEGIN;
CREATE TABLE asks WITH (parallel_workers = 1) AS SELECT k FROM unnest('{0,9,1}'::integer[]) k;
ANALYZE asks;
SELECT count(set_config(name, 'on', true)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
\set query 'SELECT id FROM items WHERE kind + 0 > 1 ORDER BY v <-> ''{1000,0}'' LIMIT 3'
SELECT plan_of(:'query') ->> 'Node Type' AS top, path_of(:'query');
:query;
SELECT id FROM asks, LATERAL (SELECT id FROM items WHERE kind = k ORDER BY v <-> '{100.2,0}' LIMIT 1) n;
ROLLBACK;

-- Vectors that lie in line, compressed, in the TOAST table, and both.
CREATE TABLE stored (id integer, v real[]);
INSERT INTO stored
SELECT i, sample_vector(i, random_dims) || array_fill(0::real, ARRAY[1500 - random_dims])
FROM generate_series(1, 12) i, LATERAL (SELECT ('{10,700,1500}'::integer[])[1 + i % 3]) r(random_dims);
CREATE INDEX ON stored USING finger (v) WITH (code = none);
SELECT pg_column_compression(v) IS NOT NULL AS compressed, pg_column_size(v) > 2100 AS external, count(*)
FROM stored GROUP BY 1, 2 ORDER BY 1, 2;
SET enable_sort = off;
SELECT format('SELECT hashfloat8(v <-> %1$L) AS id FROM stored ORDER BY v <-> %1$L', sample_vector(0, 1500)) AS query \gset
SELECT path, is_exact FROM answer_of(:'query' || ' LIMIT 12');

-- A cursor reads the versions that it sees, also after an UPDATE and a rollback of part of its work.
BEGIN;
SET LOCAL enable_seqscan = off;
SELECT exact_ids_of(:'query') AS before \gset
DECLARE c NO SCROLL CURSOR FOR :query;
SAVEPOINT s;
MOVE 1 IN c;
ROLLBACK TO s;
UPDATE stored SET v = 1::real || v[2:];
CREATE FUNCTION rest(c refcursor) RETURNS SETOF integer LANGUAGE plpgsql AS $$
DECLARE
	id integer;
BEGIN
	LOOP
		FETCH c INTO id;
		EXIT WHEN NOT FOUND;
		RETURN NEXT id;
	END LOOP;
END
$$;
SELECT ARRAY(SELECT rest('c')) = (:'before'::integer[])[2:] AS unchanged;
SELECT path, is_exact, ids_of(:'query') <> :'before' AS changed FROM answer_of(:'query');
ROLLBACK;
RESET enable_sort;

-- Compiled expressions, where the server has them.
SET jit = on;
SET jit_above_cost = 0;
SELECT id, round((v <-> '{100.25,0}')::numeric, 2) AS d FROM items
WHERE kind = 1 AND v <-> '{100.25,0}' < 2 ORDER BY v <-> '{100.25,0}' LIMIT 3;
RESET jit_above_cost;

DROP VIEW guarded;
DROP MATERIALIZED VIEW frozen;
DROP TABLE items, parts, parent, child, passing, stored;
DROP FUNCTION counter;
