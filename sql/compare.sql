-- finger_compare runs a user's query with finger and exactly, and changes nothing.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items (id integer PRIMARY KEY, tenant integer, v real[]);
INSERT INTO items SELECT i, i % 4, sample_vector(i) FROM generate_series(1, 3000) i;
CREATE INDEX items_v ON items USING finger (v) WITH (m = 4, ef_construction = 8);
CREATE TABLE questions AS SELECT i AS id, sample_vector(-i) AS v FROM generate_series(1, 20) i;
ANALYZE items, questions;
CREATE FUNCTION compared(query text, OUT used_index boolean, OUT rows bigint, OUT exact_rows bigint,
	OUT recall numeric, OUT timed boolean) LANGUAGE sql
AS 'SELECT used_index, rows, exact_rows, round(recall::numeric, 3), index_ms > 0 AND exact_ms > 0 FROM finger_compare(query)';
\set nearest 'SELECT id FROM items ORDER BY v <-> sample_vector(-1) LIMIT 10'

SET finger.ef_search = 200;
SELECT * FROM compared(:'nearest');
SELECT * FROM compared(:'nearest' || ';');
SELECT * FROM compared('SELECT id FROM items ORDER BY (v <-> sample_vector(-1)) + 0 LIMIT 10');
SELECT * FROM compared('SELECT id FROM items WHERE id < 0');
SELECT * FROM compared('VALUES (NULL, ''''), ('''', NULL), ('''', NULL)');

-- It tries finger for a session that is still kept from it.
SET finger.enable_index = off;
SELECT used_index, current_setting('finger.enable_index') AS after FROM compared(:'nearest');
RESET finger.enable_index;

-- With a poor search, its recall is that which the two answers give: alone, many at once, and in a function.
SET finger.ef_search = 1;
CREATE TABLE answers AS
SELECT query, (SELECT count(*) FROM unnest(ids_of(query)) id WHERE id = ANY (exact_ids_of(query))) / 10.0 AS recall
FROM questions, format('SELECT id FROM items ORDER BY v <-> %L::real[] LIMIT 10', v) query;
SELECT avg(recall) BETWEEN 0.1 AND 0.95 AS is_poor, bool_and(recall = (compared(query)).recall) AS agrees FROM answers;
SELECT used_index, rows, recall = (SELECT round(avg(recall), 3) FROM answers) AS agrees FROM compared(
	'SELECT q.id, n.id FROM questions q, LATERAL (SELECT id FROM items ORDER BY v <-> q.v LIMIT 10) n ORDER BY q.id');
CREATE FUNCTION matches(q real[]) RETURNS SETOF integer LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan
AS $$ BEGIN RETURN QUERY SELECT id FROM items ORDER BY v <-> q LIMIT 10; END $$;
SELECT used_index, rows, recall = (SELECT round(avg(recall), 3) FROM answers) AS agrees
FROM compared('SELECT id, matches(v) FROM questions');
RESET finger.ef_search;

-- A search that only a parallel worker does.
BEGIN;
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_leader_participation = off;
SELECT count(set_config(name, 'on', true)) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT plan_of(query) ->> 'Node Type' AS top, used_index, rows
FROM format('SELECT id FROM items ORDER BY v <-> %L::real[] LIMIT 10', sample_vector(-1)) query, compared(query);
COMMIT;

-- Any of several tied rows is right.  The later copies come first in the table, and not in the index.
INSERT INTO items SELECT -i, 0, sample_vector(-1) FROM generate_series(1, 15) i;
DELETE FROM items WHERE id BETWEEN 101 AND 200;
VACUUM items;
INSERT INTO items SELECT -i, 0, sample_vector(-1) FROM generate_series(16, 100) i;
SELECT bool_and(NOT ids_of(query) @> exact_ids_of(query)) AS differ, bool_and(used_index) AS used_index, min(recall)
FROM unnest(ARRAY[:'nearest', :'nearest' || ' OFFSET 5', 'SELECT * FROM (' || :'nearest' || ') s ORDER BY id',
	'WITH s AS MATERIALIZED (' || :'nearest' || ') SELECT id FROM s',
	'SELECT id FROM items WHERE id IN (' || :'nearest' || ')']) query, compared(query);

-- But not in place of a nearer one.  Here the run with the index leaves out the two nearest, and takes other copies.
CREATE FUNCTION in_index_run() RETURNS boolean LANGUAGE sql AS $$ SELECT current_setting('finger.trial') = 'index' $$;
CREATE TABLE scores AS SELECT i AS id, least(i, 3)::float8 AS d FROM generate_series(1, 30) i;
SELECT recall FROM compared('SELECT id FROM scores WHERE NOT in_index_run() OR id > 15 ORDER BY d LIMIT 10');
SELECT recall FROM compared('SELECT id FROM scores WHERE NOT in_index_run() OR id > 15 ORDER BY d, id LIMIT 10');
SELECT rows, recall FROM compared('SELECT id FROM scores WHERE NOT in_index_run() OR id > 25 ORDER BY d LIMIT 10');
SELECT recall FROM compared('WITH s AS (SELECT id FROM scores WHERE id > 3 + 20 * in_index_run()::integer ORDER BY d LIMIT 1)
	SELECT (TABLE s)');

-- The caller's rights and policies hold in both runs.
CREATE ROLE regress_finger_trier;
SET ROLE regress_finger_trier;
SELECT error_of(format('SELECT finger_compare(%L)', :'nearest'));
RESET ROLE;
GRANT SELECT ON items TO regress_finger_trier;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON items USING (id BETWEEN 1 AND 7);
SET ROLE regress_finger_trier;
SELECT rows, exact_rows, recall FROM compared(:'nearest');
RESET ROLE;

-- The search for ties does not widen the LIMIT of a view, which may be there to hide rows.
CREATE VIEW top_five WITH (security_barrier) AS SELECT id FROM scores ORDER BY d LIMIT 5;
CREATE FUNCTION is_shown(id integer) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
	ASSERT id = ANY (current_setting('test.shown')::integer[]);
	RETURN true;
END
$$;
SELECT set_config('test.shown', array_agg(id)::text, false) IS NOT NULL AS noted FROM top_five;
SELECT recall FROM compared('SELECT id, in_index_run() FROM top_five WHERE is_shown(id) ORDER BY id::float8 LIMIT 10');

-- Nothing but one SELECT that only reads.
CREATE FUNCTION refusal(query text, OUT state text, OUT message text, OUT detail text) LANGUAGE plpgsql AS $$
BEGIN
	PERFORM finger_compare(query);
EXCEPTION WHEN OTHERS THEN
	GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL;
END
$$;
CREATE SEQUENCE numbers;
CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM items';
CREATE VIEW locking AS SELECT id FROM items FOR SHARE;
SELECT (refusal(query)).* FROM unnest(ARRAY['', 'SELECT 1; SELECT 2', 'DELETE FROM items RETURNING id', 'COMMIT',
	'EXPLAIN SELECT 1', 'SELECT 1 INTO copy', 'WITH d AS (DELETE FROM items RETURNING id) TABLE d',
	'SELECT id FROM items FOR UPDATE', 'SELECT EXISTS (TABLE locking)', 'SELECT wipe()', 'SELECT nextval(''numbers'')',
	'SELECT set_config(''transaction_read_only'', ''off'', true)', 'SELECT $1', 'SELECT 1 / (id - 5) FROM items']) query;
SELECT finger_compare('SELECT nothing FROM items');

-- What a read-only transaction allows is undone, and the caller's transaction can still write.
CREATE TEMP TABLE notes (n integer);
CREATE FUNCTION note() RETURNS void LANGUAGE sql AS 'INSERT INTO notes VALUES (1)';
BEGIN;
INSERT INTO notes VALUES (0);
SELECT rows, exact_rows FROM compared('SELECT note(), set_config(''application_name'', ''changed'', false) FROM notes');
SELECT (SELECT count(*) FROM notes) AS notes, current_setting('application_name') = 'changed' AS changed;
DELETE FROM scores;
COMMIT;
SELECT count(*) FROM items;

DROP VIEW locking, top_five;
DROP TABLE items, questions, answers, scores;
DROP SEQUENCE numbers;
DROP FUNCTION compared, matches, in_index_run, is_shown, refusal, wipe, note;
DROP ROLE regress_finger_trier;
