-- A filter is tested before the distance of a near tie is computed.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- The index is on an expression that reports its calls.  Rows come in fours that it cannot tell apart.
CREATE FUNCTION counted(v real[]) RETURNS real[] IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('test.calls', (current_setting('test.calls')::integer + 1)::text, false);
	RETURN v;
END
$$;
SET test.calls = 0;
CREATE TABLE ties (id integer, v real[]);
INSERT INTO ties SELECT i, (2 - i % 4 / 1e6)::real || sample_vector(i / 4) FROM generate_series(0, 11999) i;
CREATE INDEX ties_finger ON ties USING finger (counted(v));
ANALYZE ties;
SET enable_seqscan = off;
SET finger.ef_search = 100;
SELECT quote_literal(0::real || sample_vector(7)) || '::real[]' AS q \gset
\set nearest 'ORDER BY counted(v) <-> ' :q ' LIMIT 5'

SELECT * FROM answer_of('SELECT id FROM ties WHERE id % 49 = 0 ' || :'nearest');

SET test.calls = 0;
SELECT plan_of('SELECT id FROM ties WHERE id % 49 = 0 ' || :'nearest', true) -> 'Plans' -> 0 AS scan \gset
SELECT swept_nodes, rejected > 100 AS many_ties,
	   current_setting('test.calls')::integer <= 5 AS few_computed,
	   rejected = (:'scan'::jsonb ->> 'Rows Removed by Filter')::integer AS all_counted
FROM finger_last_scan(), CAST(:'scan'::jsonb ->> 'Rows Rejected' AS integer) rejected;

-- The scan stops soon after the last row that the query wants, though no later row passes.
SELECT id FROM ties WHERE id BETWEEN 28 AND 31 ORDER BY counted(v) <-> :q LIMIT 4;
SELECT swept, rejected < 50 AS stopped
FROM scan_of($$SELECT id FROM ties WHERE id BETWEEN 28 AND 31 ORDER BY counted(v) <-> $$ || :'q' || ' LIMIT 4');

-- A volatile filter runs once for each row: here the two fours that the five lie in.
CREATE SEQUENCE tested;
SELECT count(*) FROM (SELECT id FROM ties WHERE nextval('tested') > 0 :nearest) s;
SELECT currval('tested');

DROP TABLE ties;
DROP SEQUENCE tested;
DROP FUNCTION counted;
