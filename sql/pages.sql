-- Pages by OFFSET repeat no row and lose none, even where the search misses many.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Some rows share a vector, and a few have none or a zero vector.
CREATE TABLE chunks AS
SELECT i AS id, i % 500 AS doc, repeat('x', 1000) AS body,
	CASE WHEN i <= 2 THEN NULL WHEN i <= 4 THEN array_fill(0, '{16}') ELSE sample_vector(i - (i % 4 = 0)::integer, 16) END AS v
FROM generate_series(1, 4000) i;
CREATE TABLE acl AS
SELECT usr, doc FROM generate_series(1, 3) usr, generate_series(0, 499) doc WHERE (ARRAY[doc % 10 > 0, doc % 3 = 0, doc = 7])[usr];
ALTER TABLE acl ADD PRIMARY KEY (usr, doc);
CREATE TABLE parts (LIKE chunks) PARTITION BY RANGE (id);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES FROM (0) TO (1900);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (1900) TO (3900);
CREATE TABLE parts_2 PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE chunks;
SET max_parallel_maintenance_workers = 0; -- for the same graph each time
CREATE INDEX ON chunks USING finger (v real_cosine_ops) WITH (m = 4, ef_construction = 16);
CREATE INDEX ON parts_0 USING finger (v real_cosine_ops) WITH (m = 4, ef_construction = 16);
CREATE INDEX ON parts_1 USING finger (v real_cosine_ops) WITH (m = 4, ef_construction = 16);
VACUUM ANALYZE chunks, acl, parts;
SELECT count(*) FROM chunks UNION ALL SELECT count(*) FROM parts;
SET finger.ef_search = 2;
SET max_parallel_workers_per_gather = 0;
SET jit = off;

EXPLAIN (COSTS OFF) SELECT id FROM chunks ORDER BY v <=> '{1}' LIMIT 3 OFFSET 6;
EXPLAIN (COSTS OFF) SELECT id FROM chunks ORDER BY v <=> '{1}' LIMIT 3 OFFSET 0;

-- In a form, "?" is the distance and "#" the limits.  Each page must rise by its column "d".
CREATE FUNCTION turn(form text, seed integer, size integer, pages integer,
	OUT ids integer[], OUT keys float8[], OUT sorted boolean) LANGUAGE plpgsql AS $$
DECLARE
	id integer;
	key float8;
	previous float8;
BEGIN
	form := replace(form, '?', format('(v <=> %L)', sample_vector(-seed, 16)));
	sorted := true;
	FOR page IN 0 .. pages - 1 LOOP
		previous := NULL;
		FOR id, key IN EXECUTE replace(form, '#', format('LIMIT %s OFFSET %s', size, size * page)) LOOP
			ids := ids || id;
			keys := keys || key;
			sorted := sorted AND (previous = 'NaN' OR key >= previous) IS NOT FALSE;
			previous := key;
		END LOOP;
	END LOOP;
END
$$;

-- "late" shows that an earlier page's search has missed a row, which a later page then had.
SELECT shape, sum(cardinality(ids)) AS rows, sum((SELECT count(DISTINCT id) FROM unnest(ids) id)) AS different,
	bool_and(sorted) AS sorted,
	bool_or(EXISTS (SELECT FROM generate_series(7, 60) i WHERE keys[i] < keys[i - 1] AND keys[i - 1] <> 'NaN')) AS late
FROM (VALUES
	('plain', 'SELECT id, ? AS d FROM chunks ORDER BY d #'),
	('distance not selected', 'SELECT id, 0 AS d FROM chunks ORDER BY ? #'),
	('filter', 'SELECT id, ? AS d FROM chunks WHERE doc % 2 = 0 ORDER BY d #'),
	('rare filter', 'SELECT id, ? AS d FROM chunks WHERE doc + 0 BETWEEN 5 AND 9 ORDER BY d #'),
	('volatile column', 'SELECT id, ? AS d, random() FROM chunks ORDER BY d #'),
	('limit outside', 'SELECT * FROM (SELECT id, ? AS d FROM chunks ORDER BY d) s #'),
	('tie-breaker', 'SELECT id, ? AS d FROM chunks ORDER BY d, id #'),
	('score, NULL and NaN first', 'SELECT id, ? AS d FROM chunks ORDER BY 1 - ? DESC #'),
	('rounded score', 'SELECT id, round(?::numeric, 1) AS d FROM chunks ORDER BY d #'),
	('rounded score, tie-breaker', 'SELECT id, round(?::numeric, 2) AS d FROM chunks ORDER BY d, id #'),
	('join', 'SELECT id, ? AS d FROM chunks JOIN acl USING (doc) WHERE usr = 1 ORDER BY d #'),
	('narrower join', 'SELECT id, ? AS d FROM chunks JOIN acl USING (doc) WHERE usr = 2 ORDER BY d #'),
	('rare join', 'SELECT id, ? AS d FROM chunks JOIN acl USING (doc) WHERE usr = 3 ORDER BY d #'),
	('partitions', 'SELECT id, ? AS d FROM parts ORDER BY d #'),
	('partitions, score', 'SELECT id, ? AS d FROM parts ORDER BY 1 - ? DESC, id #'),
	('groups', 'SELECT doc AS id, min(?) AS d FROM chunks GROUP BY doc ORDER BY d #'),
	('groups of partitions', 'SELECT doc / 9 AS id, min(?) AS d FROM parts GROUP BY 1 ORDER BY d #'),
	('distinct on', 'SELECT * FROM (SELECT DISTINCT ON (1) doc / 5 AS id, ? AS d, id AS chunk FROM chunks ORDER BY 1, d) s ORDER BY d #'),
	('window, then a tie-breaker', 'SELECT id, ? AS d, row_number() OVER (ORDER BY ?) FROM chunks ORDER BY d, id #'),
	('window, then a score', 'SELECT id, ? AS d, row_number() OVER () FROM chunks ORDER BY 1 - ? DESC #'),
	('frame by range', 'SELECT id, ? AS d, count(*) OVER (ORDER BY ? RANGE 0.01 PRECEDING) FROM chunks ORDER BY d #'),
	('tied ranks', 'SELECT id, rank() OVER (ORDER BY round(?::numeric, 2)) AS d FROM chunks ORDER BY d #'),
	('tied ranks outside', 'SELECT id, d + 1 FROM (SELECT id, rank() OVER (ORDER BY round(?::numeric, 2)) AS d FROM chunks) s ORDER BY d, id #'),
	('subplan in a column', 'SELECT id, ? AS d, (SELECT count(*) FROM acl WHERE acl.doc = c.doc) FROM chunks c ORDER BY d #'),
	('set', 'SELECT id * generate_series(-1, 1, 2) AS id, ? AS d FROM chunks ORDER BY d #'),
	('locked', 'SELECT id, ? AS d FROM chunks ORDER BY d # FOR UPDATE'),
	('locked join', 'SELECT id, ? AS d FROM chunks JOIN acl USING (doc) WHERE usr = 1 ORDER BY d # FOR UPDATE SKIP LOCKED'),
	('locked score', 'SELECT id, ? AS d FROM chunks ORDER BY 1 - ? DESC # FOR UPDATE')) s(shape, form),
	generate_series(1, 4) seed, turn(form, seed, 6, 10)
GROUP BY shape ORDER BY shape COLLATE "C";

-- A window numbers the rows as the pages show them.
SELECT shape, sum((SELECT count(DISTINCT id) FROM unnest(ids) id)) AS different,
	bool_and(keys = ARRAY(SELECT generate_series(1, 60)::float8)) AS numbered
FROM (VALUES
	('by distance', 'SELECT id, row_number() OVER (ORDER BY ?) AS d FROM chunks ORDER BY ? #'),
	('by rank', 'SELECT id, row_number() OVER (ORDER BY ?) AS d FROM chunks ORDER BY d #'),
	('by rank outside', 'SELECT * FROM (SELECT id, row_number() OVER (ORDER BY ?, id) AS d FROM parts) s ORDER BY d #'),
	('groups', 'SELECT doc AS id, row_number() OVER (ORDER BY min(?)) AS d FROM chunks GROUP BY doc ORDER BY d #')) s(shape, form),
	generate_series(1, 4) seed, turn(form, seed, 6, 10)
GROUP BY shape ORDER BY shape COLLATE "C";

-- EXPLAIN can name a window's column above its WindowAgg.
DO $$ BEGIN
	EXECUTE 'EXPLAIN (VERBOSE) SELECT id, rank() OVER (ORDER BY v <=> ''{1}'') AS r FROM chunks ORDER BY r LIMIT 3 OFFSET 6';
END $$;

-- Pages of one row, and pages to the end of the table.
SELECT size, cardinality(ids) AS rows, (SELECT count(DISTINCT id) FROM unnest(ids) id) AS different
FROM (VALUES (1, 30), (150, 28)) s(size, pages), turn('SELECT id, ? AS d FROM chunks ORDER BY d #', 1, size, pages);

-- Each loop has its own passes.
SELECT count(*), count(DISTINCT (seed, doc)) AS different
FROM generate_series(1, 4) seed, sample_vector(-seed, 16) q, generate_series(0, 9) page,
	LATERAL (SELECT doc FROM chunks GROUP BY doc ORDER BY min(v <=> q) LIMIT 6 OFFSET 6 * page) s;

-- A volatile column is computed once for each row that is skipped or shown.
CREATE SEQUENCE calls;
SELECT min(n), max(n) FROM (SELECT nextval('calls') AS n FROM chunks ORDER BY v <=> sample_vector(0, 16) LIMIT 5 OFFSET 20) s;

-- A far page takes few passes, and after the exact plan has won only one more.
SELECT searches, estimates > 0 AS used_codes
FROM scan_of('SELECT id FROM chunks ORDER BY v <=> sample_vector(0, 16) LIMIT 2 OFFSET 52');
SELECT searches, switches
FROM scan_of('SELECT id FROM chunks WHERE doc + 0 < 9 ORDER BY v <=> sample_vector(0, 16) LIMIT 2 OFFSET 52');

-- A cursor on a later page can be updated.
BEGIN;
DECLARE third CURSOR FOR SELECT id FROM chunks ORDER BY v <=> sample_vector(0, 16) LIMIT 5 OFFSET 10;
FETCH third \gset
DELETE FROM chunks WHERE CURRENT OF third RETURNING id = :id AS is_current;
ROLLBACK;

DROP TABLE chunks, acl, parts;
DROP SEQUENCE calls;
DROP FUNCTION turn;
