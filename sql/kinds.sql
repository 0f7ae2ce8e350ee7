-- The options that make an index smaller, and what does not go with them.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items AS SELECT i AS id, sample_vector(i) AS v FROM generate_series(1, 300) i;

CREATE INDEX ON items USING finger (v) WITH (code = none, rank = 64);
CREATE INDEX ON items USING finger (v) WITH (code = none, basis = svd);
CREATE INDEX ON items USING finger (v) WITH (precision = bit);

CREATE INDEX usual ON items USING finger (v) WITH (rank = 64);
CREATE INDEX bytes ON items USING finger (v) WITH (rank = 64, precision = int8);
CREATE INDEX bare ON items USING finger (v) WITH (code = none);
CREATE INDEX smallest ON items USING finger (v real_l1_ops) WITH (precision = int8, code = none);
SELECT index, metric, "precision", code, rank, basis, record_bytes, search_mode
FROM unnest('{usual,bytes,bare,smallest}'::regclass[]) index, finger_index_info(index);

-- An index keeps its kind until it is rebuilt.
ALTER INDEX usual SET (code = none);
ALTER INDEX usual RESET (rank), SET (code = none, precision = int8);
INSERT INTO items VALUES (0, sample_vector(0));
SELECT "precision", code FROM finger_index_info('usual');
REINDEX INDEX usual;
SELECT "precision", code FROM finger_index_info('usual');

-- In tight clusters a byte cannot tell rows apart, and yet their order is right.
CREATE TABLE tight AS
SELECT i AS id, ARRAY(SELECT noise(i % 4, j) + noise(i, j) / 1e4 FROM generate_series(1, 20) j)::real[] AS v
FROM generate_series(1, 200) i;
CREATE INDEX tight_bytes ON tight USING finger (v) WITH (precision = int8);
SET enable_seqscan = off;
SELECT path, is_exact
FROM tight, answer_of(format('SELECT id FROM tight ORDER BY v <-> %L LIMIT 10', v)) WHERE id = 9;

-- Both ends of the range of dimensions, with the index made first.
CREATE TABLE ends (id integer, short real[], long real[]);
CREATE INDEX short ON ends USING finger (short real_l1_ops) WITH (precision = int8, code = none, m = 2);
CREATE INDEX long ON ends USING finger (long real_l1_ops) WITH (precision = int8, code = none, m = 100);
INSERT INTO ends SELECT i, ARRAY[i], array_fill(i, '{16000}') FROM generate_series(1, 20) i;
SELECT path_of(q), ids_of(q)
FROM unnest(ARRAY['short <+> ARRAY[7.2]', 'long <+> array_fill(7.2, ''{16000}'')']) distance,
	format('SELECT id FROM ends ORDER BY %s LIMIT 3', distance) q;
SELECT c.rows FROM unnest('{short,long}'::regclass[]) index, finger_check(index, true) c;

DROP TABLE items, tight, ends;
