-- The search is approximate in which rows are nearest, and in nothing else.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- On noise, and with next to no look-ahead, a search finds many rows after farther ones.
CREATE FUNCTION scatter(seed integer) RETURNS real[] IMMUTABLE
RETURN ARRAY(SELECT noise(seed, j)::real FROM generate_series(1, 32) j);
CREATE TABLE items AS SELECT i AS id, i % 500 AS owner, scatter(i) AS v FROM generate_series(1, 3000) i;
CREATE INDEX items_finger ON items USING finger (v) WITH (m = 6, ef_construction = 20);
ANALYZE items;
SET finger.ef_search = 4;
SET enable_seqscan = off;
SET jit = off;
CREATE VIEW ranked AS SELECT id, owner, v <-> scatter(0) AS d FROM items;

-- The rows that a cursor gives, and how many of them are nearer than the one before.
CREATE FUNCTION drain(query text, OUT rows integer, OUT falls integer) LANGUAGE plpgsql AS $$
DECLARE
	c refcursor;
	d float8;
	previous float8 := 0;
BEGIN
	rows := 0;
	falls := 0;
	OPEN c FOR EXECUTE query;
	LOOP
		FETCH c INTO d;
		EXIT WHEN NOT FOUND;
		rows := rows + 1;
		falls := falls + (d < previous)::integer;
		previous := d;
	END LOOP;
	CLOSE c;
END
$$;

-- Only a cursor that is declared approximate loses those rows, or takes them out of order.
SELECT cursors, ordering, rows = 3000 AS all_rows, falls = 0 AS in_order
FROM unnest('{auto,exact,approximate}'::text[]) cursors, unnest('{strict,relaxed}'::text[]) ordering,
	drain('SELECT d FROM ranked ORDER BY d -- ' || set_config('finger.cursors', cursors, true)
		  || set_config('finger.ordering', ordering, true))
ORDER BY 1, 2;

-- Each of these takes all rows, and counts them.
CREATE TABLE shapes (shape text, query text);
INSERT INTO shapes VALUES
	('no limit', 'SELECT count(*)::int AS id FROM (SELECT FROM ranked ORDER BY d) s'),
	('limit all', 'SELECT count(*)::int AS id FROM (SELECT FROM ranked ORDER BY d LIMIT ALL) s'),
	('offset alone', 'SELECT count(*)::int + 5 AS id FROM (SELECT FROM ranked ORDER BY d OFFSET 5) s'),
	('limit above the size', 'SELECT count(*)::int AS id FROM (SELECT FROM ranked ORDER BY d LIMIT 3001) s'),
	('greatest limit', 'SELECT count(*)::int + 1 AS id
						FROM (SELECT FROM ranked ORDER BY d LIMIT 9223372036854775807 OFFSET 1) s'),
	('limit from a subquery', 'SELECT count(*)::int AS id FROM (SELECT FROM ranked ORDER BY d LIMIT (SELECT NULL::int)) s'),
	('volatile limit', 'SELECT count(*)::int AS id FROM (SELECT FROM ranked ORDER BY d LIMIT 5000 + random()) s'),
	('not in', 'SELECT 3000 - count(*)::int AS id FROM generate_series(1, 3000) g
				WHERE g NOT IN (SELECT id FROM ranked ORDER BY d)'),
	('array', 'SELECT cardinality(ARRAY(SELECT id FROM ranked ORDER BY d)) AS id LIMIT 1'),
	('aggregate under a limit', 'SELECT cardinality(array_agg(id)) AS id FROM (SELECT id FROM ranked ORDER BY d) s LIMIT 1'),
	('total beside a page', 'SELECT count(*) OVER ()::int AS id FROM ranked ORDER BY d LIMIT 1'),
	('total from outside', 'SELECT count(*) OVER ()::int AS id FROM (SELECT FROM ranked ORDER BY d) s LIMIT 1'),
	('frame to the end', 'SELECT count(*) OVER (ORDER BY d ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)::int AS id
						  FROM ranked ORDER BY d LIMIT 1'),
	('window on a constant', 'SELECT count(*) OVER (ORDER BY (SELECT 1))::int AS id FROM ranked ORDER BY d LIMIT 1'),
	('window on a fixed column', 'SELECT count(*) OVER (ORDER BY id > 0)::int AS id FROM ranked WHERE (id > 0) = (SELECT true) ORDER BY d LIMIT 1'),
	('cume_dist', 'SELECT (1 / cume_dist() OVER (ORDER BY d))::int AS id FROM ranked ORDER BY d LIMIT 1'),
	('last by number', 'SELECT row_number() OVER (ORDER BY d)::int AS id FROM ranked ORDER BY 1 DESC LIMIT 1'),
	('with', 'WITH c AS MATERIALIZED (SELECT id FROM ranked ORDER BY d) SELECT count(*)::int AS id FROM c LIMIT 1'),
	('union all', 'SELECT count(*)::int - 1 AS id FROM ((SELECT 1 FROM ranked ORDER BY d) UNION ALL SELECT 1) s LIMIT 1');
SET enable_sort = off;
SELECT shape, ids_of(query), path_of(query) FROM shapes;

-- From 16 on, a scan may supply an aggregate's order.
SELECT cardinality(array_agg(id ORDER BY d)) FROM ranked WHERE sign(id) = 1 GROUP BY sign(id) LIMIT 1;
RESET enable_sort;

-- No row is left without the partner that it has.
SELECT ids_of($$
	SELECT count(d)::int AS id FROM (
		SELECT d FROM generate_series(1, 3000, 20) g LEFT JOIN ranked ON id = g ORDER BY d LIMIT 150) s$$);

-- A generic plan learns its LIMIT when it runs.
SET plan_cache_mode = force_generic_plan;
PREPARE page (bigint, bigint) AS SELECT id FROM ranked ORDER BY d LIMIT $1 OFFSET $2;
SELECT arguments, rows, reads > 0 AS searched, swept
FROM unnest(ARRAY['10, 0', 'NULL, 0', '10, NULL', '4000, 10', '20, 2990', '0, 0']) arguments,
	scan_of(format('EXECUTE page(%s)', arguments));
SELECT error_of('EXECUTE page(-1, 0)');
RESET plan_cache_mode;

-- Each owner has six rows, and gets them all.
SELECT min(found), max(found)
FROM generate_series(0, 39) g,
	LATERAL (SELECT count(*) FROM (SELECT FROM items WHERE owner = g ORDER BY v <-> scatter(-g) LIMIT 6) s) c(found);
SELECT node_reads > 0 AS searched FROM finger_last_scan();

-- A merge join relies on the order, whatever finger.ordering says.
BEGIN;
SET LOCAL finger.ordering = relaxed;
SET LOCAL finger.cursors = approximate;
SET LOCAL enable_hashjoin = off;
SET LOCAL enable_nestloop = off;
SET LOCAL enable_sort = off;
\set pairs 'SELECT d FROM (SELECT d FROM ranked ORDER BY d LIMIT 100) a JOIN (SELECT d FROM ranked ORDER BY d LIMIT 100) b USING (d)'
SELECT plan_of(:'pairs') ->> 'Node Type' AS top, (drain(:'pairs')).*;
SELECT falls FROM drain('SELECT DISTINCT d FROM ranked ORDER BY d');
SELECT falls FROM drain('SELECT d FROM (SELECT d FROM ranked ORDER BY d) a JOIN (SELECT d FROM ranked ORDER BY d) b USING (d)');
ROLLBACK;

-- A query needs EXECUTE on the functions that it names, and on no others.
BEGIN;
CREATE ROLE regress_finger_reader;
GRANT SELECT ON items TO regress_finger_reader;
SELECT quote_literal(scatter(7)) || '::real[]' AS q \gset
REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC;
SAVEPOINT no_rights;
SET ROLE regress_finger_reader;
SELECT id FROM items ORDER BY v <-> :q LIMIT 1;
ROLLBACK TO no_rights;
GRANT EXECUTE ON FUNCTION finger_l2_distance(real[], real[]), finger_last_scan TO regress_finger_reader;
SET ROLE regress_finger_reader;
SET finger.ef_search = 100;
SELECT id FROM items WHERE 1 - (v <-> :q) > 0 ORDER BY v <-> :q LIMIT 5;
SELECT node_reads > 0 AS searched FROM finger_last_scan();

-- The counters tell how many rows lie near a point, so they are kept from one who may not see all rows.
RESET ROLE;
CREATE VIEW odd WITH (security_barrier) AS
	SELECT id FROM items WHERE id % 2 = 1 ORDER BY v <-> :q LIMIT 1;
GRANT SELECT ON odd TO regress_finger_reader;
CREATE POLICY odd ON items USING (id % 2 = 1);
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
SET ROLE regress_finger_reader;
SELECT id FROM items ORDER BY v <-> :q LIMIT 1;
SELECT ef_search, node_reads, rechecks, rows_returned FROM finger_last_scan();
SET finger.enable_scan_node = off;
SELECT id FROM items ORDER BY v <-> :q LIMIT 1;
SELECT ef_search, node_reads, rechecks, rows_returned FROM finger_last_scan();
RESET finger.enable_scan_node;

-- A user's own function sees no hidden row, in the exact plan either.
RESET ROLE;
ALTER POLICY odd ON items USING (v <-> :q < 0.1);
CREATE FUNCTION peek(id integer) RETURNS boolean STABLE COST 0.0001 LANGUAGE plpgsql AS
	$$BEGIN ASSERT id = 7; RETURN true; END$$;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO regress_finger_reader;
SET ROLE regress_finger_reader;
SET enable_seqscan = on;
SET enable_sort = off;
SET finger.ef_search = 1000;
SELECT pg_stat_get_xact_numscans('items'::regclass) AS scans \gset
SELECT rows, index
FROM scan_of(format('SELECT FROM items WHERE peek(id) AND v <-> %1$s < 0.1 ORDER BY v <-> %1$s LIMIT 2000', :'q'));
SELECT pg_stat_get_xact_numscans('items'::regclass) - :scans AS switches;
SET finger.ef_search = 100;
SET enable_seqscan = off;
RESET ROLE;
ALTER TABLE items DISABLE ROW LEVEL SECURITY;
REVOKE SELECT ON items FROM regress_finger_reader;
SET ROLE regress_finger_reader;
TABLE odd;
SELECT ef_search, node_reads, rechecks, rows_returned FROM finger_last_scan();
ROLLBACK;

DROP VIEW ranked;
DROP TABLE items, shapes;
DROP FUNCTION scatter, drain;
