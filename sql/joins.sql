-- A LIMIT is met whatever does the filtering, for about the cost of the cheaper plan.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- User 1 may read nine documents in ten, user 2 one in ten, user 3 one document, and user 4 none.
CREATE TABLE chunks AS
SELECT i AS id, i % 500 AS doc, repeat('x', 1500) AS body, sample_vector(i, 16) AS v FROM generate_series(1, 8000) i;
CREATE TABLE acl AS
SELECT usr, doc FROM generate_series(1, 4) usr, generate_series(0, 499) doc
WHERE (ARRAY[doc % 10 > 0, doc % 10 = 0, doc = 7, false])[usr];
ALTER TABLE acl ADD PRIMARY KEY (usr, doc);
CREATE TABLE acl_parts (LIKE acl INCLUDING INDEXES) PARTITION BY LIST (usr);
CREATE TABLE acl_odd PARTITION OF acl_parts FOR VALUES IN (1, 3);
CREATE TABLE acl_even PARTITION OF acl_parts DEFAULT;
INSERT INTO acl_parts TABLE acl;
SET max_parallel_maintenance_workers = 0; -- for the same graph each time
CREATE INDEX chunks_finger ON chunks USING finger (v);
CREATE INDEX chunks_doc ON chunks (doc);
VACUUM ANALYZE chunks, acl, acl_parts;
SELECT count(*) FROM chunks;
SET finger.ef_search = 60;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SELECT quote_literal(sample_vector(0, 16)) AS q \gset

EXPLAIN (COSTS OFF) SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = 3 ORDER BY v <-> '{1}' LIMIT 3;

-- The planner does not see which user it is.  Where few rows match, a first search may be lost.
CREATE FUNCTION try(query text, OUT rows integer, OUT is_exact boolean, OUT won text, OUT cheap boolean)
LANGUAGE sql AS $$
	SELECT s.rows, ids_of(query) = exact_ids_of(query), winner_of(query),
		s.buffers <= CASE winner_of(query) WHEN 'search' THEN 1500 ELSE 3 * exact_buffers_of(query) + 400 END
	FROM scan_of(query) s
$$;
SELECT form, usr, t.*
FROM (VALUES
	('join', 'JOIN acl USING (doc) WHERE usr = (SELECT %s)'),
	('IN', 'WHERE doc IN (SELECT doc FROM acl WHERE usr = (SELECT %s))'),
	('EXISTS', 'WHERE EXISTS (SELECT FROM acl WHERE usr = (SELECT %s) AND acl.doc = c.doc)'),
	('grouped subquery', 'JOIN (SELECT doc FROM acl WHERE usr = (SELECT %s) GROUP BY doc) a USING (doc)'),
	('partitioned subquery', 'JOIN (SELECT doc FROM acl_parts WHERE usr = (SELECT %s) GROUP BY doc) a USING (doc)'),
	('volatile condition', 'JOIN acl USING (doc) WHERE usr = (SELECT %s) AND random() < id'),
	('LATERAL', 'JOIN acl USING (doc), LATERAL (SELECT FROM acl b WHERE b.doc = c.doc AND b.usr = acl.usr LIMIT 1) l
				 WHERE usr = (SELECT %s)')) f(form, filter),
	generate_series(1, 4) usr,
	try(format('SELECT id FROM chunks c %s ORDER BY v <-> %s LIMIT 20', format(filter, usr), :'q')) t
ORDER BY form COLLATE "C", usr;

-- A prepared statement does not settle on the exact plan for an average user, which reads the table.
PREPARE mine(integer) AS SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = $1 ORDER BY v <-> :q LIMIT 10;
SELECT max(buffers) < 200 AS cheap FROM generate_series(1, 9) run, scan_of('EXECUTE mine(3) -- ' || run);
SELECT generic_plans FROM pg_prepared_statements WHERE name = 'mine';

-- The search's work counts also if the planner expects one row of a relation that has many.
CREATE TABLE stale (usr integer, doc integer) WITH (autovacuum_enabled = off);
INSERT INTO stale SELECT i, i FROM generate_series(10, 2000) i;
ANALYZE stale;
INSERT INTO stale SELECT 1, doc FROM acl WHERE usr = 1;
SELECT * FROM try(format('SELECT id FROM chunks WHERE doc IN (SELECT doc FROM stale WHERE usr = 1)
	ORDER BY v <-> %s LIMIT 10', :'q'));

-- Other things that drop rows.
SELECT shape, path_of(query) LIKE '%chunks_finger%' AS indexed, cardinality(ids_of(query)) AS rows,
	ids_of(query) = exact_ids_of(query) AS is_exact
FROM (VALUES
	('function in FROM', 'SELECT id FROM chunks, generate_series(1, (doc = 7)::int) %s'),
	('function in the select list', 'SELECT id, generate_series(1, (doc = 7)::int) FROM chunks %s'),
	('the same, nested', 'SELECT id, generate_series(1, generate_series(1, (doc = 7)::int)) FROM chunks %s'),
	('antijoin', 'SELECT id FROM chunks c WHERE NOT EXISTS (SELECT FROM acl a WHERE usr = 1 AND a.doc = c.doc) %s'),
	('volatile', 'SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = 2 AND random() < id + usr %s'),
	('locked', 'SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = 2 %s FOR UPDATE SKIP LOCKED'),
	('limit outside', 'SELECT * FROM (SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = 2 ORDER BY v <-> ' || :'q' || ') s LIMIT 16'),
	('window that looks ahead', 'SELECT lead(id, 3) OVER (ORDER BY v <-> ' || :'q' || ') AS id
								 FROM chunks JOIN acl USING (doc) WHERE usr = 2 %s')) s(shape, form),
	format(form, 'ORDER BY v <-> ' || :'q' || ' LIMIT 16') query;

-- Each loop has its own race, and its own hash table of a subplan that both plans have.
\set query 'SELECT n.id FROM unnest(''{3,1,3,4,2,3}''::int[]) u, LATERAL (SELECT id FROM chunks JOIN acl USING (doc) WHERE usr = u AND (id < 0 OR id % 3 IN (SELECT g FROM generate_series(0, 2) g WHERE g <> u % 3)) ORDER BY v <-> ' :q ' LIMIT 5) n'
SELECT ids_of(:'query') = exact_ids_of(:'query') AS is_exact, winner_of(:'query'), plan_of(:'query')::text LIKE '%hashed%' AS hashed;

-- Each plan has its own values of a LATERAL subquery's parameters, though they take turns within its rows.
\set query 'SELECT n AS id FROM chunks c JOIN acl USING (doc), LATERAL (SELECT c.id * 100 + g AS n FROM generate_series(1, 30) g OFFSET 0) l WHERE usr = (SELECT 3) AND n / 100 = c.id ORDER BY v <-> ' :q ', n LIMIT 400'
SELECT ids_of(:'query') = exact_ids_of(:'query') AS is_exact, winner_of(:'query');

-- A list is looked up, however it is written.  Then it is also computed only once.
CREATE FUNCTION docs_of(who integer) RETURNS bigint[] STABLE LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('regress.calls', (current_setting('regress.calls')::integer + 1)::text, false);
	RETURN (SELECT array_agg(doc) FROM acl WHERE usr = who);
END
$$;
CREATE FUNCTION calls_of(query text) RETURNS integer LANGUAGE sql AS $$
	SELECT set_config('regress.calls', '0', false);
	SELECT ids_of(query);
	SELECT current_setting('regress.calls')::integer;
$$;
SELECT filter, calls_of(query) < 10 AS few_calls, cardinality(ids_of(query)) AS rows,
	ids_of(query) = exact_ids_of(regexp_replace(query, 'docs_of\(.\)', '(SELECT \&)::bigint[]')) AS is_exact
FROM unnest(ARRAY['doc + 0 = ANY (docs_of(2))', 'doc + 0 = ANY (docs_of(3))', 'doc + 0 = ANY (docs_of(4))',
				  'id < 3 OR doc + 0 = ANY (docs_of(3))', 'doc <> ALL (docs_of(1))', 'doc <> ALL (docs_of(1) || NULL::bigint)',
				  'nullif(doc, 7) <> ALL ((docs_of(1))[:0])']) filter,
	format('SELECT id FROM chunks WHERE %s ORDER BY v <-> %s LIMIT 20', filter, :'q') query;

-- The rows that a B-tree has counted are found also after updates that no index has seen.
CREATE TABLE edited WITH (fillfactor = 40) AS SELECT id, doc, 0 AS version, v FROM chunks WHERE id <= 2000;
CREATE INDEX ON edited (doc);
CREATE INDEX ON edited USING finger (v);
ANALYZE edited;
UPDATE edited SET version = 1 WHERE doc = 7;
SELECT rows, switches FROM scan_of(format('SELECT id FROM edited WHERE doc = 7 ORDER BY v <-> %s LIMIT 10', :'q'));

-- A threshold costs by the rows that meet it.
SELECT (v <-> :q) + 0 AS radius, id AS fifth FROM chunks ORDER BY 1 OFFSET 4 LIMIT 1 \gset
SELECT s.rows, s.reads <= 2 * ten.reads AS cheap, s.swept
FROM format('SELECT id FROM chunks WHERE v <-> %1$s <= %2$s ORDER BY v <-> %1$s LIMIT ', :'q', :radius) query,
	scan_of(query || 2000) s, scan_of(query || 10) ten;
SELECT comparison, rows, rejected <= 2 AS skips, ids_of(query) = exact_ids_of(query) AS is_exact
FROM unnest('{>,>=,<,<=}'::text[]) comparison,
	format('SELECT id FROM chunks WHERE (v <-> %1$s, id) %2$s (%3$s::float8, %4$s) ORDER BY v <-> %1$s LIMIT 8',
		   :'q', comparison, :radius, :fifth) query, scan_of(query);

DROP TABLE chunks, acl, acl_parts, stale, edited;
DROP FUNCTION try, docs_of, calls_of;
