-- finger_stat_indexes shows an index's health as the build, VACUUM or ANALYZE last saw it.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items (id integer, v real[]) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, sample_vector(i, 32) FROM generate_series(1, 6000) i;
SET max_parallel_maintenance_workers = 0; -- for the same graph each time
CREATE INDEX items_v ON items USING finger (v) WITH (m = 6, ef_construction = 16);
CREATE INDEX ON items (id);

-- What the view says from one page, beside what finger_index_info finds by reading all.
CREATE VIEW health AS
SELECT round(free_share::numeric, 1) AS free, s.reindex_advised, s.reindex_reason,
	s.reindex_reason IS NOT DISTINCT FROM i.reindex_reason AND size_bytes = pg_relation_size(indexrelid) AND
		abs(free_share - free_slots::float8 / greatest(free_slots + nodes + upper_nodes, 1)) < 0.03 AS agrees,
	reviewed_at > current_setting('test.mark')::timestamptz AS reviewed,
	recall_measured_at > current_setting('test.mark')::timestamptz AS measured
FROM finger_stat_indexes s, finger_index_info(indexrelid) i WHERE relname = 'items';
\set mark 'SELECT set_config(''test.mark'', clock_timestamp()::text, false) IS NOT NULL AS marked \\gset'

SET test.mark = '-infinity';
TABLE health;
SELECT relid::regclass, indexrelid::regclass, schemaname, relname, indexrelname FROM finger_stat_indexes WHERE relname = 'items';
SELECT buffers AS pages FROM scan_of('SELECT * FROM finger_stat_index(''items_v'')');

-- The recall is that of the look-ahead in force.
CREATE VIEW recalls AS SELECT s.recall AS shown, r.recall AS found
FROM finger_stat_indexes s, finger_recall(indexrelid, samples => 300) r WHERE relname = 'items';
SELECT shown > 0.97 AS high, abs(shown - found) < 0.02 AS agrees FROM recalls;
SET finger.ef_search = 24;
SELECT shown > 0.97 AS high, abs(shown - found) < 0.04 AS agrees FROM recalls;
RESET finger.ef_search;

-- With nothing changed, nothing is measured again.
:mark
VACUUM ANALYZE items;
TABLE health;

-- Free space comes in two steps, the second too small to call for a review by itself, and then goes.
DELETE FROM items WHERE id <= 2600;
VACUUM items;
TABLE health;
DELETE FROM items WHERE id <= 3600;
VACUUM items;
TABLE health;
INSERT INTO items SELECT i, sample_vector(i, 32) FROM generate_series(1, 3000) i;
ANALYZE items;
TABLE health;

-- An index that was made before its rows.
:mark
TRUNCATE items;
TABLE health;
INSERT INTO items VALUES (0, sample_vector(0, 32));
INSERT INTO items SELECT i, ARRAY(SELECT x + 100 FROM unnest(sample_vector(i, 32)) x) FROM generate_series(1, 1500) i;
ANALYZE items;
TABLE health;
REINDEX INDEX items_v;
TABLE health;

-- The owner and pg_monitor see the figures.  Others see that there is an index.
CREATE ROLE regress_finger_owner;
CREATE ROLE regress_finger_monitor IN ROLE pg_monitor;
CREATE ROLE regress_finger_reader;
ALTER TABLE items OWNER TO regress_finger_owner, ENABLE ROW LEVEL SECURITY;
GRANT SELECT ON items TO regress_finger_reader;
\set sees 'SELECT indexrelname, size_bytes > 0 AS sees, finger_stat_index(indexrelid) IS NULL AS all_null, error_of(''SELECT finger_stat_reset()'') FROM finger_stat_indexes WHERE relname = ''items'''
SET ROLE regress_finger_owner;
:sees;
SET ROLE regress_finger_monitor;
:sees;
SET ROLE regress_finger_reader;
:sees;
RESET ROLE;

-- Each partition has a row.  What is no finger index has no figures.
CREATE TABLE parts (id integer, v real[]) PARTITION BY HASH (id);
CREATE TABLE part_0 PARTITION OF parts FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE INDEX parts_v ON parts USING finger (v);
SELECT indexrelname, size_bytes FROM finger_stat_indexes WHERE relname LIKE 'part%';
SELECT name, s.size_bytes FROM unnest(ARRAY['parts_v', 'items', 'items_id_idx']) name, finger_stat_index(name::regclass) s;

DROP VIEW health, recalls;
DROP TABLE items, parts;
DROP ROLE regress_finger_owner, regress_finger_monitor, regress_finger_reader;
