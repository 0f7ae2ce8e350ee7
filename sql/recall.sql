-- finger_recall() and finger_tune().
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- A poor graph, so that there is something to measure.
CREATE TABLE items (id integer, note text, v real[]) WITH (fillfactor = 45, autovacuum_enabled = off);
INSERT INTO items SELECT i, NULL, sample_vector(i) FROM generate_series(1, 3000) i;
CREATE INDEX items_finger ON items USING finger (v) WITH (m = 4, ef_construction = 16);
ANALYZE items;

CREATE TABLE unseen AS
SELECT q, ARRAY(SELECT id FROM items ORDER BY (v <-> q) + 0 LIMIT 10) AS nearest
FROM generate_series(-1000, -1) i, sample_vector(i) q;
CREATE VIEW unseen_recall AS
SELECT avg((id = ANY (nearest))::int) AS recall
FROM unseen, LATERAL (SELECT id FROM items ORDER BY v <-> q LIMIT 10) found;
SELECT path_of('TABLE unseen_recall');

-- The sample of the table's own rows predicts what new queries get.
CREATE VIEW comparison AS
SELECT abs(s.recall - u.recall) < 0.03 AS agrees, u.recall < 0.9 AS is_low, ef_search, queries,
	index_ms > 0 AND exact_ms > 0 AS timed, node_reads BETWEEN ef_search AND 1500 AS reads_counted
FROM finger_recall('items_finger', samples => 1000) s, unseen_recall u;
SET finger.ef_search = 15;
TABLE comparison;
SET finger.ef_search = 100;
TABLE comparison;

-- A row is left out of its own search even when the index knows it by an older version.
SET finger.ef_search = 10;
SELECT recall AS before, node_reads AS reads_before FROM finger_recall('items_finger') \gset
UPDATE items SET note = 'updated in place';
SELECT recall = :before AND node_reads = :reads_before AS unchanged FROM finger_recall('items_finger');

-- finger_tune gives the point where recall is reached, and leaves the setting alone.
SELECT finger_tune('items_finger', 0.9) AS tuned \gset
SHOW finger.ef_search;
SET finger.ef_search = :tuned;
SELECT recall >= 0.9 AS reached FROM finger_recall('items_finger');
SELECT set_config('finger.ef_search', (:tuned - 1)::text, false) AS ignored \gset
SELECT recall >= 0.9 AS reached FROM finger_recall('items_finger');
SELECT finger_tune('items_finger', 0.98) > :tuned AS higher_costs_more;
RESET finger.ef_search;

-- Partial and expression indexes, and the other metrics.
CREATE INDEX items_part ON items USING finger ((v[1:32]) real_cosine_ops) WHERE id % 4 = 0;
CREATE INDEX items_ip ON items USING finger (v real_ip_ops) WHERE id <= 60;
SELECT recall > 0.95 AS good, queries FROM finger_recall('items_part');
SELECT recall > 0.95 AS good, queries FROM finger_recall('items_ip', 5);

-- Tables with nothing to measure, with fewer than k neighbours, and full of ties.
CREATE TABLE odd (v real[]);
CREATE INDEX odd_l2 ON odd USING finger (v);
CREATE INDEX odd_cosine ON odd USING finger (v real_cosine_ops);
CREATE VIEW odd_results AS
SELECT index, recall, queries, finger_tune(index) IS NOT NULL AS tuned
FROM unnest('{odd_l2,odd_cosine}'::regclass[]) index, finger_recall(index);
TABLE odd_results;
INSERT INTO odd VALUES (NULL), ('{1,2}'), ('{1,2}');
TABLE odd_results;
INSERT INTO odd VALUES ('{0,0}'), ('{3,6}');
TABLE odd_results;
INSERT INTO odd SELECT ARRAY[x, y] FROM generate_series(1, 20) x, generate_series(1, 20) y, generate_series(1, 3);
TABLE odd_results;

-- Bad arguments.
CREATE INDEX items_id ON items (id);
CREATE TABLE parted (id integer, v real[]) PARTITION BY RANGE (id);
CREATE INDEX parted_finger ON parted USING finger (v);
SELECT call, error_of('SELECT ' || call)
FROM unnest(ARRAY[
	$$finger_recall('odd_l2', 0)$$, $$finger_recall('odd_l2', 1000, 1)$$, $$finger_recall('odd_l2', 1001)$$,
	$$finger_recall('odd_l2', 1, 0)$$, $$finger_recall('odd_l2', 1, 10000)$$,
	$$finger_recall('odd_l2', 1, 10001)$$, $$finger_tune('odd_l2', 0)$$, $$finger_tune('odd_l2', 1)$$,
	$$finger_tune('odd_l2', 1.01)$$, $$finger_tune('odd_l2', 'NaN')$$, $$finger_recall(0)$$,
	$$finger_recall('items')$$, $$finger_recall('items_id')$$, $$finger_tune('parted_finger')$$]) call;

BEGIN;
UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'odd_l2'::regclass;
SELECT error_of($$SELECT finger_recall('odd_l2')$$);
ROLLBACK;

-- Privileges: the table, or every column that the index depends on.
CREATE ROLE regress_finger_user;
CREATE FUNCTION as_user(index text) RETURNS text[] SET role = regress_finger_user
RETURN ARRAY[error_of(format('SELECT finger_recall(%L, 1, 1)', index)),
			 error_of(format('SELECT finger_tune(%L, 0.5, 1, 1)', index))];
SELECT as_user('items_finger');
GRANT SELECT (note) ON items TO regress_finger_user;
SELECT as_user('items_finger');
GRANT SELECT (v) ON items TO regress_finger_user;
SELECT as_user('items_finger'), as_user('items_part');
GRANT SELECT ON items TO regress_finger_user;
SELECT as_user('items_part');

-- Row security: only for those to whom it does not apply.
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
SELECT as_user('items_finger');
ALTER TABLE items OWNER TO regress_finger_user;
SELECT as_user('items_finger');
ALTER TABLE items FORCE ROW LEVEL SECURITY;
SELECT as_user('items_finger');

-- An index expression runs as the table's owner, and its settings are undone.
CREATE FUNCTION as_owner(v real[]) RETURNS real[] IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	ASSERT current_user = 'regress_finger_user';
	PERFORM set_config('work_mem', '77MB', false);
	RETURN v;
END
$$;
CREATE INDEX items_expression ON items USING finger (as_owner(v)) WHERE id <= 20;
SELECT recall FROM finger_recall('items_expression');
SELECT current_user = session_user AS same_user, current_setting('work_mem') <> '77MB' AS undone;

-- The caller's search_path does not choose what it calls.
CREATE FUNCTION trimmed(v real[]) RETURNS real[] IMMUTABLE LANGUAGE plpgsql AS
	'BEGIN RETURN trim_array(v, 1); END';
CREATE TABLE owned AS SELECT sample_vector(i, 4) AS v FROM generate_series(1, 50) i;
CREATE INDEX owned_finger ON owned USING finger (trimmed(v));
GRANT SELECT ON owned TO regress_finger_user;
GRANT EXECUTE ON FUNCTION finger_check TO regress_finger_user;
CREATE SCHEMA mine AUTHORIZATION regress_finger_user;
BEGIN;
SET LOCAL ROLE regress_finger_user;
CREATE FUNCTION mine.trim_array(real[], integer) RETURNS real[] LANGUAGE plpgsql AS
	$$BEGIN RAISE 'ran as %', current_user; END$$;
SET LOCAL search_path = mine, public;
SELECT call, error_of('SELECT ' || call) FROM unnest(ARRAY[
	$$finger_recall('owned_finger')$$, $$finger_tune('owned_finger')$$,
	$$finger_check('owned_finger', true)$$, $$finger_index_info('owned_finger')$$]) call;
ROLLBACK;
REVOKE EXECUTE ON FUNCTION finger_check FROM regress_finger_user;
DROP SCHEMA mine;
DROP TABLE owned;
DROP FUNCTION trimmed;

DROP VIEW comparison, unseen_recall, odd_results;
DROP TABLE items, unseen, odd, parted;
DROP FUNCTION as_user, as_owner;
DROP ROLE regress_finger_user;
