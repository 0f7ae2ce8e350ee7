-- A bound on the distance stops the scan, and changes no result.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items (id integer, v real[]);
INSERT INTO items SELECT i, sample_vector(i) FROM generate_series(1, 4000) i;
INSERT INTO items VALUES (4001, NULL), (4002, array_fill(0, '{64}'));
CREATE INDEX items_l2 ON items USING finger (v);
CREATE INDEX items_ip ON items USING finger (v real_ip_ops);
CREATE INDEX items_cosine ON items USING finger (v real_cosine_ops);
ANALYZE items;

-- These tests are about what the index does when it is chosen.
SET enable_seqscan = off;
SET finger.ef_search = 200;
SET jit = off;

-- How many rows came, whether they were the exact answer, whether a graph was
-- searched, and whether the scans stopped: with no sweep, and few rows fetched in vain.
CREATE FUNCTION try(query text, OUT rows integer, OUT is_exact boolean, OUT searched boolean,
					OUT stopped boolean)
LANGUAGE sql AS $$
	SELECT rows, ids_of(query) = exact_ids_of(query), reads > 0,
		swept = 0 AND rejected < 20 AND reads < 700 * searches
	FROM scan_of(query)
$$;

CREATE FUNCTION q() RETURNS real[] IMMUTABLE RETURN sample_vector(0);
CREATE FUNCTION stable_bound() RETURNS float8 STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 3.5; END';
CREATE FUNCTION volatile_bound() RETURNS float8 LANGUAGE plpgsql AS 'BEGIN RETURN 3.5; END';

SELECT condition, t.*
FROM unnest(ARRAY[
	'v <-> q() < 3.5', 'v <-> q() <= 3.5', '3.5 > v <-> q()', '3.5 >= q() <-> v',
	'v <-> q() < 3.5::real', '3.5::real >= v <-> q()', 'v <-> q() BETWEEN 1 AND 3.5',
	'NOT v <-> q() > 3.5', 'v <-> q() < 100 AND v <-> q() < 3.5', 'v <-> q() < 3.5 AND v <-> q() < 100',
	'v <-> q() < stable_bound()', 'v <-> q() < (SELECT 3.5)', '10 - (v <-> q()) > 6.5',
	'v <-> q() < -1', 'v <-> q() < (SELECT NULL::float8)', 'v <-> q() < ''-Infinity''',
	'v <-> q() < ''NaN''', 'v <-> q() < ''Infinity''',
	'(20 - (v <-> q())) / 2 >= 8.25', '1 / (1 + (v <-> q())) > 0.22', 'exp(-(v <-> q())) > 0.03',
	'(v <-> q()) ^ 2 < 12.25', 'sqrt(v <-> q()) < 1.87', 'abs(v <-> q()) < 3.5', 'ln(v <-> q()) < 1.25',
	'round((v <-> q())::numeric, 2) < 3.5', '(v <-> q())::numeric(5, 2) < 3.5', '(v <-> q())::real < 3.5',
	'greatest(v <-> q(), 1) < 3.5 AND v <-> q() IS NOT NULL', 'least(v <-> q(), 9) < 3.5',
	'CASE WHEN v <-> q() < 3.5 THEN 1 ELSE 0 END = 1', 'stable_bound() IS NULL OR v <-> q() < 3.5',
	'v <-> q() < 3.5 AND id % 2 = 0', 'v <-> q() < 3 OR v <-> q() < 3.5 AND id > 0',
	'v <-> (SELECT q()) < 3.5',
	-- None of these bounds the distance by which the rows are ordered.
	'v <-> q() > 7', '10 - (v <-> q()) < 3', '(v <-> q()) * 1 > 7', 'v <-> q() < id / 1000',
	'id - (v <-> q()) > 3990', 'v <-> q() < volatile_bound()', 'v <-> q() < 3.5 OR id = 1',
	'v <=> q() < 0.3', 'v <-> sample_vector(1) < 1']) condition,
	try(format('SELECT id FROM items WHERE %s ORDER BY v <-> q() LIMIT 30', condition)) t;

-- Similarities.  The zero vector passes, since its similarity is NaN, which is greater than all.
SELECT condition, t.*
FROM (VALUES ('<=>', '1 - (v <=> q()) > 0.7'), ('<=>', '0.7 <= 1::real - (q() <=> v)'),
			 ('<=>', 'v <=> q() < 0.3'), ('<#>', '-(v <#> q()) > 15'),
			 ('<#>', '(v <#> q()) * -1 >= 15'), ('<#>', 'v <#> q() < -15')) c(op, condition),
	try(format('SELECT id FROM items WHERE %s ORDER BY v %s q() LIMIT 30', condition, op)) t;

-- A row exactly at the bound is kept, also where the subtraction rounds.
SELECT form, bool_and(stopped) AS stopped, bool_and(is_exact) AS is_exact, min(rows) > 0 AS found
FROM (SELECT v <=> q() AS d FROM items ORDER BY 1 LIMIT 5) nearest,
	unnest(ARRAY['v <=> q() <= %L::float8', '1 - (v <=> q()) >= 1 - %L::float8',
				 '1e14 - (v <=> q()) >= 1e14 - %L::float8']) form,
	try(format('SELECT id FROM items WHERE %s ORDER BY v <=> q() LIMIT 30', format(form, d))) t
GROUP BY form ORDER BY form COLLATE "C";

-- A generic plan takes the bound anew at each execution.
SET plan_cache_mode = force_generic_plan;
PREPARE near (float8[], integer, float8) AS
SELECT id FROM items WHERE $2 - (v <-> $1) > $3 ORDER BY v <-> $1 LIMIT 30;
SELECT x, t.searched, t.stopped, ids_of(command) = exact_ids_of(
	format('SELECT id FROM items WHERE -(v <-> q()) > %L ORDER BY v <-> q() LIMIT 30', x)) AS is_exact
FROM unnest('{-1,-3.5,NULL,-4}'::float8[]) x, format('EXECUTE near(q(), 0, %L)', x) command,
	try(command) t;
PREPARE optional (real[], float8) AS
SELECT id FROM items WHERE $2 IS NULL OR v <-> $1 < $2 ORDER BY v <-> $1 LIMIT 30;
SELECT x, t.rows, t.searched, t.stopped
FROM unnest('{3.5,NULL,-1}'::float8[]) x, try(format('EXECUTE optional(q(), %L)', x)) t;
RESET plan_cache_mode;

-- So does each rescan under LATERAL.
SELECT * FROM try($$
	SELECT n.id FROM (VALUES (sample_vector(-1), 1), (sample_vector(-2), 3.5), (q(), NULL), (q(), 3.5)) o(q, x),
	LATERAL (SELECT id FROM items WHERE v <-> o.q < o.x ORDER BY v <-> o.q LIMIT 30) n$$);

-- Other shapes of query.
SELECT * FROM try($$SELECT id FROM items WHERE v <-> (SELECT q()) < 3.5 ORDER BY v <-> (SELECT q()) LIMIT 30$$);
SELECT * FROM try($$SELECT * FROM (SELECT id, v <-> q() AS d FROM items) s WHERE d < 3.5 ORDER BY d LIMIT 30$$);
SELECT * FROM try($$SELECT id FROM items WHERE v <-> q() < 3.5 ORDER BY v <-> q() LIMIT 30 FOR UPDATE$$);

-- Partitions, whose columns are in different orders, with an expression index.
CREATE TABLE parted (id integer, v float8[]) PARTITION BY RANGE (id);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (1) TO (2000);
CREATE TABLE parted_high (v float8[], id integer);
ALTER TABLE parted ATTACH PARTITION parted_high DEFAULT;
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING finger ((v::real[]));
ANALYZE parted;
SELECT * FROM try($$SELECT id FROM parted WHERE v::real[] <-> q() < 3.5 ORDER BY v::real[] <-> q() LIMIT 30$$);

-- Rows with no vector yet are not fetched, unless the condition lets them pass.
INSERT INTO items SELECT generate_series(5001, 6000), NULL;
SELECT condition, t.*
FROM unnest(ARRAY['v <-> q() < 3.5', 'coalesce(v <-> q(), 9) < 3.5', 'coalesce(v <-> q(), 0) < 3.5',
				  'v <-> q() < 3.5 OR v <-> q() IS NULL']) condition,
	try(format('SELECT least(id, 5000) AS id FROM items WHERE %s ORDER BY v <-> q() LIMIT 30', condition)) t;

-- Row security hides what it hid before.
CREATE ROLE regress_finger_reader;
GRANT SELECT ON items TO regress_finger_reader;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON items USING (id % 2 = 0);
\set query 'SELECT id FROM items WHERE %s v <-> q() < 4.2 ORDER BY v <-> q() LIMIT 30'
SELECT * FROM try(format(:'query', 'id % 2 = 0 AND'));
SELECT buffers AS filtered FROM scan_of(format(:'query', 'id % 2 = 0 AND')) \gset
SET ROLE regress_finger_reader;
SELECT rows, is_exact, (scan_of(query)).buffers = :filtered AS as_the_filter,
	(SELECT bool_and(id % 2 = 0) FROM unnest(ids_of(query)) id) AS only_visible
FROM format(:'query', '') query, try(query) t;
RESET ROLE;

DROP TABLE items, parted;
DROP FUNCTION try, q, stable_bound, volatile_bound;
DROP ROLE regress_finger_reader;
