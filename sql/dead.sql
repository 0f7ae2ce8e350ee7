-- A row that a search has found dead is not fetched again, and a row that then gets its address is found.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items WITH (autovacuum_enabled = off) AS
SELECT i AS id, (i > 2000)::integer AS tenant, sample_vector(i, 8) AS v FROM generate_series(1, 3000) i;
CREATE INDEX items_finger ON items USING finger (tenant, v);
ANALYZE items;
SET finger.ef_search = 20;
SELECT format('SELECT id FROM items WHERE tenant = 0 ORDER BY v <-> %L LIMIT 10', sample_vector(0, 8)) AS query \gset

-- Rows count as dead once no transaction can see them, as that of an autovacuum worker might.
CREATE PROCEDURE remove(condition text) LANGUAGE plpgsql AS $$
DECLARE
	deleter xid8;
BEGIN
	EXECUTE 'DELETE FROM items WHERE ' || condition;
	deleter := pg_current_xact_id();
	LOOP
		COMMIT;
		EXIT WHEN pg_snapshot_xmin(pg_current_snapshot()) > deleter AND NOT EXISTS (
			SELECT FROM pg_stat_activity WHERE age(backend_xmin) >= age(deleter::xid));
	END LOOP;
END
$$;

-- Those that this transaction has deleted may yet come back.
BEGIN;
DELETE FROM items WHERE id > 5;
SELECT cardinality(ids_of(:'query'));
ROLLBACK;
SELECT cardinality(ids_of(:'query')), ids_of(:'query') = exact_ids_of(:'query') AS is_exact;

CALL remove('tenant = 0 AND id > 5');
SELECT rows, buffers > 2000 AS fetches, reads > 0 AS searches FROM scan_of(:'query');
SELECT rows, buffers < 400 AS cheap, reads > 0 AS searches FROM scan_of(:'query');

-- So it is with no exact plan to turn to.
SELECT rows, buffers < 400 AS cheap, reads > 0 AS searches, swept
FROM scan_of(replace(:'query', 'ORDER', 'AND random() < id ORDER'));

-- The same vectors take the same addresses, in the table and in the index.
VACUUM (INDEX_CLEANUP on, TRUNCATE off) items;
INSERT INTO items SELECT -i, 0, sample_vector(i, 8) FROM generate_series(6, 2000) i;
SELECT count(*) > 1500 AS reused FROM items WHERE id < 0 AND ctid < (SELECT ctid FROM items WHERE id = 2001);
SELECT cardinality(ids_of(replace(:'query', 'LIMIT 10', 'LIMIT 3000')));
SELECT rows, reads > 0 AS searches, swept FROM scan_of(:'query');

-- Nor does what is known of one file of the index hold for the next.
CALL remove('tenant = 0');
SELECT rows FROM scan_of(:'query');
TRUNCATE items;
INSERT INTO items SELECT i, 0, sample_vector(i, 8) FROM generate_series(1, 2000) i;
SET enable_sort = off;
SELECT rows, index FROM scan_of(replace(:'query', 'LIMIT 10', 'LIMIT 3000'));

DROP TABLE items;
DROP PROCEDURE remove;
