-- Indexes on bit strings: what is refused, and that the index survives it.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE EXTENSION finger_pgvector CASCADE;
SET enable_seqscan = off;

CREATE TABLE items (id integer, fixed bit(10), free varbit(70000), long bit(16001), too_long bit(64001));

-- Options that mean nothing for bits are refused before there is a row.
CREATE INDEX ON items USING finger (fixed bit_hamming_ops) WITH (precision = int8);
SELECT option, error_of(format(
	'CREATE INDEX trial ON items USING finger (fixed bit_jaccard_ops) WITH (%s)', option))
FROM unnest(ARRAY['rank = 64', 'basis = random', 'precision = single', 'code = none']) option;
SELECT error_of('CREATE INDEX ON items USING finger (too_long bit_hamming_ops)');
CREATE INDEX ON items USING finger (long bit_hamming_ops) WITH (code = sign);

-- ALTER INDEX refuses them too, so that whatever it accepts can be built again.
SELECT change, error_of('ALTER INDEX trial ' || change) AS alter, error_of('TRUNCATE items') AS truncate
FROM unnest(ARRAY['SET (precision = int8)', 'SET (code = auto, rank = 128)', 'SET (code = auto, basis = svd)',
				  'SET (code = sign, rank = 128)', 'RESET (code)', 'RESET (code, rank), SET (m = 16)']) change;
CREATE INDEX long ON items USING finger (long bit_hamming_ops);
ALTER INDEX long SET (code = sign);
DROP INDEX long;

-- Those that an earlier release accepted stop neither writes, nor other changes, nor a rebuild.
UPDATE pg_class SET reloptions = '{code=auto,rank=128,precision=int8}' WHERE oid = 'trial'::regclass;
ALTER INDEX trial SET (ef_construction = 64);
CREATE INDEX free ON items USING finger (free bit_hamming_ops);
INSERT INTO items SELECT i, i::bit(10), i::bit(10) FROM generate_series(0, 99) i;
SELECT index, metric, dimensions, "precision", code, rank, record_bytes
FROM unnest('{trial,free}'::regclass[]) index, finger_index_info(index);
REINDEX INDEX trial;
VACUUM FULL items;
ALTER INDEX trial RESET (rank, precision);
REINDEX INDEX trial;

-- The first row has fixed the length of a bit varying, also within a byte.
SELECT length, error_of(format('INSERT INTO items (free) VALUES (%L)', repeat('1', length))) AS insert,
	error_of(format('SELECT FROM items ORDER BY free <~> %L::varbit LIMIT 1', repeat('1', length))) AS query
FROM unnest('{0,9,11,64001}'::int[]) length;

SELECT path_of(q), (ids_of(q))[1] AS nearest
FROM unnest('{fixed <%>,free <~>}'::text[]) distance,
	format('SELECT id FROM items ORDER BY %s B''0000101010'' LIMIT 3', distance) q;
SELECT c.rows FROM unnest('{trial,free}'::regclass[]) index, finger_check(index, true) c;

-- Bits have codes on request, unless they turn out to be too many.
CREATE TABLE coded (most varbit, more varbit);
CREATE INDEX most ON coded USING finger (most bit_hamming_ops) WITH (code = sign);
CREATE INDEX more ON coded USING finger (more bit_hamming_ops) WITH (code = sign);
INSERT INTO coded SELECT i::bit(16000), i::bit(16001) FROM generate_series(1, 5) i;
SELECT index, dimensions, "precision", code, rank, c.rows
FROM unnest('{most,more}'::regclass[]) index, finger_index_info(index), finger_check(index, true) c;

-- A value too short to have a length is not read.
CREATE CAST (bytea AS varbit) WITHOUT FUNCTION;
SELECT error_of($$SELECT FROM items ORDER BY free <~> '\x01'::bytea::varbit LIMIT 1$$);

DROP CAST (bytea AS varbit);
DROP TABLE items, coded;
DROP EXTENSION finger_pgvector, vector;
