-- Scores, ranks and the best rows of groups come from a search, and are those of the exact plan.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- Document -1 has the hundred rows nearest to the query.
CREATE FUNCTION q() RETURNS real[] IMMUTABLE RETURN sample_vector(0, 16);
CREATE TABLE chunks AS
SELECT i AS id, i / 5 AS doc, repeat('x', 1500) AS body, sample_vector(i, 16) AS v FROM generate_series(1, 6000) i;
INSERT INTO chunks SELECT -i, -1, '', (q())[:15] || ((q())[16] + i / 500.0)::real FROM generate_series(1, 100) i;
CREATE TABLE docs AS SELECT DISTINCT doc, doc % 2 <> 0 AS shown FROM chunks;
ALTER TABLE docs ADD PRIMARY KEY (doc);
SET max_parallel_maintenance_workers = 0; -- for the same graph each time
CREATE INDEX chunks_finger ON chunks USING finger (v real_cosine_ops);
VACUUM ANALYZE chunks, docs;
SELECT count(*) FROM chunks;
SET finger.ef_search = 100;
SET max_parallel_workers_per_gather = 0;
SET jit = off;

-- In these, "?" is the distance.  Each order is complete, so all columns are compared.
CREATE TABLE shapes (place serial, shape text, form text);
CREATE VIEW outcomes AS
SELECT shape, winner_of(query) AS won, cardinality(ids_of(digest)) AS rows, ids_of(digest) = exact_ids_of(digest) AS is_exact
FROM shapes, replace(form, '?', '(v <=> q())') query,
	format('SELECT hashtext(s::text) AS id FROM (%s) s', query) digest
ORDER BY place;

INSERT INTO shapes (shape, form)
SELECT key, format('SELECT id FROM chunks ORDER BY %s, id LIMIT 110', key)
FROM unnest(ARRAY['?', '? NULLS FIRST', '1 - ? DESC', '1 - ? DESC NULLS LAST', '-? DESC', '(2 - ?) / 2 DESC', '1 / (1 + ?) DESC',
	'exp(-?) DESC', '? * ?', 'sqrt(?)', 'acos(1 - ?)', 'round((1 - ?)::numeric, 1) DESC', '(100 * ?)::real',
	'greatest(0, 1 - ?) DESC', 'coalesce(?, 0.1)', '(SELECT 1) - ? DESC']) key;
INSERT INTO shapes (shape, form) VALUES
	('with ties', 'SELECT count(*), sum(id) FROM (SELECT id FROM chunks ORDER BY round(?::numeric, 1) FETCH FIRST 3 ROWS WITH TIES) s'),
	('rank', 'SELECT id, row_number() OVER (ORDER BY ?, id) AS r FROM chunks ORDER BY r LIMIT 9 OFFSET 98'),
	('rank of a score', 'SELECT id, rank() OVER (ORDER BY round(1 - ?::numeric, 1) DESC) AS r FROM chunks ORDER BY r, id DESC LIMIT 110'),
	('fused rank', 'SELECT id, 1.0 / (60 + row_number() OVER (ORDER BY ?)) AS s FROM chunks ORDER BY s DESC LIMIT 9'),
	('min', 'SELECT doc, min(?) FROM chunks GROUP BY doc ORDER BY 2, 1 LIMIT 9'),
	('min, with a join', 'SELECT doc, min(?) FROM chunks JOIN docs USING (doc) WHERE shown GROUP BY doc ORDER BY 2 LIMIT 9'),
	('min, ordered outside', 'SELECT * FROM (SELECT doc, min(?) AS d FROM chunks GROUP BY doc) s ORDER BY d LIMIT 9'),
	('min, with HAVING', 'SELECT doc FROM chunks GROUP BY doc HAVING min(?) < 0.2 ORDER BY min(?) LIMIT 30'),
	('rank of groups', 'SELECT doc, rank() OVER (ORDER BY min(?)) AS r FROM chunks GROUP BY doc ORDER BY r LIMIT 9'),
	('max', 'SELECT doc, max(1 - ?) FROM chunks GROUP BY doc ORDER BY 2 DESC, 1 LIMIT 9'),
	('max, NULLS LAST', 'SELECT doc, max(1 - ?) FROM chunks GROUP BY doc ORDER BY 2 DESC NULLS LAST, 1 LIMIT 9'),
	('max and min', 'SELECT doc, max(1 - ?), min(?) FROM chunks GROUP BY doc ORDER BY 2 DESC NULLS LAST, 1 LIMIT 9'),
	('score of min', 'SELECT doc, 1 - min(?) FROM chunks GROUP BY doc ORDER BY 2 DESC, 1 LIMIT 9'),
	('distinct on', 'SELECT * FROM (SELECT DISTINCT ON (doc) id, ? AS d FROM chunks ORDER BY doc, d) s ORDER BY d LIMIT 9'),
	('distinct on a score', 'SELECT * FROM (SELECT DISTINCT ON (doc) id, 1 - ? AS s FROM chunks ORDER BY doc, s DESC, id) s
							 WHERE s > 0.5 ORDER BY s DESC, id LIMIT 9'),
	('distinct on, then a score', 'SELECT * FROM (SELECT DISTINCT ON (doc) id, 1 - ? AS s FROM chunks ORDER BY doc, ?, id) s
								   ORDER BY s DESC, id LIMIT 9'),
	('distinct', 'SELECT DISTINCT id, ? FROM chunks, generate_series(1, 3) ORDER BY 2 LIMIT 9');
TABLE outcomes;

-- DESC puts NULL and NaN first.  Documents 3 and 4 have such rows among others, and 9000 and 9001 no others.
INSERT INTO chunks SELECT 9000 + doc, doc, '', CASE WHEN doc % 2 = 0 THEN array_fill(0, '{16}') END
FROM unnest('{3,4,9000,9001}'::integer[]) doc;
TABLE outcomes;

SET finger.enable_rewrites = off;
SELECT shape, won FROM outcomes WHERE (won IS NOT NULL OR NOT is_exact) AND shape NOT IN ('?', 'distinct');
RESET finger.enable_rewrites;

-- These need all rows, or ask for no index.
TRUNCATE shapes;
INSERT INTO shapes (shape, form)
SELECT key, format('SELECT id FROM chunks ORDER BY %s, id LIMIT 5', key)
FROM unnest(ARRAY['? + 0', '0 + ?', '(1 - ?) + 0 DESC', '1 - ?', '? DESC', 'abs(? - 0.5)', '? * (1 - ?)', '1 / (? - 0.5) DESC',
	'? * (SELECT -1)', '? - id / 1e4', '(? - 1) ^ 2']) key;
INSERT INTO shapes (shape, form) VALUES
	('count', 'SELECT doc, count(*) FROM chunks GROUP BY doc ORDER BY min(?) LIMIT 5'),
	('max of the distance', 'SELECT doc FROM chunks GROUP BY doc ORDER BY max(?) LIMIT 5'),
	('min with FILTER', 'SELECT doc FROM chunks GROUP BY doc ORDER BY min(?) FILTER (WHERE id % 5 = 0) LIMIT 5'),
	('HAVING far', 'SELECT doc FROM chunks GROUP BY doc HAVING min(?) > 0.5 ORDER BY min(?) LIMIT 5'),
	('rollup', 'SELECT doc FROM chunks GROUP BY ROLLUP (doc) ORDER BY min(?), doc LIMIT 5'),
	('distinct on another key', 'SELECT * FROM (SELECT DISTINCT ON (doc) id, ? AS d FROM chunks ORDER BY doc, id) s ORDER BY d LIMIT 5'),
	('filter outside', 'SELECT * FROM (SELECT DISTINCT ON (doc) id, ? AS d FROM chunks ORDER BY doc, d) s WHERE id % 9 = 0 ORDER BY d LIMIT 5'),
	('last ranks', 'SELECT id, row_number() OVER (ORDER BY ?, id) AS r FROM chunks ORDER BY r DESC LIMIT 5'),
	('ranks in groups', 'SELECT id, row_number() OVER (PARTITION BY doc ORDER BY ?) AS r FROM chunks ORDER BY r, id LIMIT 5'),
	('share of all', 'SELECT id, row_number() OVER w AS r, cume_dist() OVER w FROM chunks WINDOW w AS (ORDER BY ?) ORDER BY r LIMIT 5'),
	('another order in the window', 'SELECT id, row_number() OVER (ORDER BY id) FROM chunks ORDER BY 1 - ? DESC, id LIMIT 5');
TABLE outcomes;

-- Partitions, one of which has no index, are still pruned.
CREATE TABLE parts (LIKE chunks) PARTITION BY RANGE (id);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (2000);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (2000) TO (5900);
CREATE TABLE parts_2 PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE chunks;
CREATE INDEX ON parts_0 USING finger (v real_cosine_ops);
CREATE INDEX ON parts_1 USING finger (v real_cosine_ops);
ANALYZE parts;
SELECT count(*) FROM parts;
TRUNCATE shapes;
INSERT INTO shapes (shape, form) VALUES
	('score', 'SELECT id FROM parts ORDER BY 1 - ? DESC, id LIMIT 9'),
	('min', 'SELECT doc, min(?) FROM parts WHERE id > (SELECT 2000) GROUP BY doc ORDER BY 2 LIMIT 9');
TABLE outcomes;
SELECT plan_of('SELECT id FROM parts WHERE id > (SELECT 2000) ORDER BY 1 - (v <=> q()) DESC LIMIT 9', true)
	@? 'strict $.** ? (@."Relation Name" == "parts_0" && @."Index Searches" == 0)' AS pruned;

DROP VIEW outcomes;
DROP TABLE chunks, docs, parts, shapes;
DROP FUNCTION q;
