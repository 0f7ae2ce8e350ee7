-- Beside pgvector's indexes: each can be given the traffic, and neither is taken for the exact answer.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
SET client_min_messages = warning;
CREATE EXTENSION finger_pgvector CASCADE;
\set ECHO all

CREATE TABLE items AS SELECT i AS id, sample_vector(i)::vector(64) AS v FROM generate_series(1, 2000) i;
CREATE INDEX items_hnsw ON items USING hnsw (v vector_l2_ops);
ANALYZE items;
\set nearest 'SELECT id FROM items ORDER BY v <-> sample_vector(0)::vector LIMIT 10'

-- With this, hnsw gives one row.
SET hnsw.ef_search = 1;
SET enable_seqscan = off;
SELECT path_of(:'nearest'), cardinality(ids_of(:'nearest'));
SELECT used_index, rows, exact_rows, recall FROM finger_compare(:'nearest');

CREATE INDEX items_finger ON items USING finger (v vector_l2_ops);
SELECT used_index, rows, exact_rows, recall FROM finger_compare(:'nearest');
RESET hnsw.ef_search;
SELECT path_of(:'nearest'), cardinality(ids_of(:'nearest'));
SELECT node_reads > 0 AS told FROM finger_last_scan();
SET finger.enable_index = off;
SELECT path_of(:'nearest'), cardinality(ids_of(:'nearest'));
SELECT node_reads > 0 AS told FROM finger_last_scan();

DROP TABLE items;
DROP EXTENSION finger_pgvector, vector;
