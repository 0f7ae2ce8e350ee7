-- Indexes on the types of pgvector.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE EXTENSION finger_pgvector CASCADE;

SELECT opcname, opcintype::regtype, opcdefault, amvalidate(c.oid)
FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
WHERE amname = 'finger' AND opcname ~ '^(vector|halfvec|bit)_.*_ops' ORDER BY opcname;

CREATE TABLE items (id integer, vector vector(64), halfvec halfvec(64));
INSERT INTO items SELECT i, v, v FROM generate_series(1, 2000) i, sample_vector(i) v;
CREATE INDEX vector_l2 ON items USING finger (vector vector_l2_ops);
CREATE INDEX vector_ip ON items USING finger (vector vector_ip_ops);
CREATE INDEX vector_cosine ON items USING finger (vector vector_cosine_ops);
CREATE INDEX halfvec_l2 ON items USING finger (halfvec halfvec_l2_ops);
CREATE INDEX halfvec_ip ON items USING finger (halfvec halfvec_ip_ops);
CREATE INDEX halfvec_cosine ON items USING finger (halfvec halfvec_cosine_ops);
ANALYZE items;

-- Queries are written as for pgvector; our operators on arrays do not get in their way.
SELECT sample_vector(0)::vector AS q \gset
SELECT a.*, (SELECT recall > 0.95 FROM finger_recall(a.path::regclass)) AS good_recall
FROM unnest('{vector,halfvec}'::text[]) col, unnest('{<->,<#>,<=>}'::text[]) op,
	answer_of(format('SELECT id FROM items ORDER BY %s %s %L LIMIT 5', col, op, :'q')) a;
PREPARE untyped AS SELECT id FROM items ORDER BY vector <-> $1 LIMIT 5;
SELECT parameter_types FROM pg_prepared_statements WHERE name = 'untyped';

-- An array with no cast makes it a distance between arrays, as the manual warns.
SELECT path_of('SELECT id FROM items ORDER BY vector <-> ARRAY[1] LIMIT 5') AS uncast,
	path_of('SELECT id FROM items ORDER BY vector <-> ARRAY[1]::vector LIMIT 5') AS cast;

-- Thresholds reach the scan: it finds fewer rows than it may return, and yet does not go on.
SELECT col, a.used_codes, a.is_exact, cardinality(ids_of(query)) AS rows,
	(SELECT swept_nodes = 0 AND node_reads < 500 FROM finger_last_scan() WHERE a.is_exact) AS stopped
FROM unnest('{vector,halfvec}'::text[]) col,
	format('SELECT id FROM items WHERE 1 - (%1$s <=> %2$L) > 0.7 ORDER BY %1$s <=> %2$L LIMIT 10',
		   col, :'q') query,
	answer_of(query) a;

-- A column with no declared dimension, indexed through a cast.
CREATE TABLE long_items (id integer, v vector);
INSERT INTO long_items SELECT i, sample_vector(i, 3072) FROM generate_series(1, 300) i;
CREATE INDEX long_half ON long_items USING finger ((v::halfvec(3072)) halfvec_cosine_ops);
SET enable_seqscan = off;
SET finger.ef_search = 20;
SELECT * FROM answer_of($$SELECT id FROM long_items
	ORDER BY v::halfvec(3072) <=> sample_vector(0, 3072)::halfvec(3072) LIMIT 5$$);

-- Every kind of half is read rightly: subnormal, normal and greatest, of both signs.  The
-- executor would object to a distance that the index had overestimated.
CREATE TABLE halves AS
SELECT row_number() OVER ()::int AS id, array_fill((sign * x)::real, '{17}')::halfvec AS v
FROM unnest(ARRAY[2 ^ (-24), 3 * 2 ^ (-24), 1023 * 2 ^ (-24), 2 ^ (-14), 0.333, 1, 65504]) x,
	unnest('{1,-1}'::int[]) sign;
CREATE INDEX halves_ip ON halves USING finger (v halfvec_ip_ops);
SELECT path_of(query), ids_of(query)
FROM format('SELECT id FROM halves ORDER BY v <#> %L', array_fill(1, '{17}')::halfvec) query;

-- A domain can be indexed, and a column with no declared dimension takes its first row's.
CREATE DOMAIN embedding AS vector(3);
CREATE TABLE empty (id integer, domain embedding, free vector);
CREATE INDEX empty_domain ON empty USING finger (domain vector_l2_ops);
CREATE INDEX empty_free ON empty USING finger (free vector_l2_ops);
INSERT INTO empty VALUES (1, '[1,1,1]', '[1,2]'), (2, '[2,2,2]', '[1,2]');
SELECT path_of(query), ids_of(query)
FROM format('SELECT id FROM empty ORDER BY domain <-> ''[3,3,3]'' LIMIT 2') query;
SELECT error_of($$INSERT INTO empty (free) VALUES ('[1,2,3]')$$);

-- A value whose length belies its dimension is not read.  The two bytes of each
-- dimension here are equal, so that byte order does not matter.
CREATE CAST (bytea AS vector) WITHOUT FUNCTION;
CREATE CAST (bytea AS halfvec) WITHOUT FUNCTION;
SELECT col, bytes, error_of(format(
	'SELECT FROM items ORDER BY %1$s <-> %2$L::bytea::%1$s LIMIT 1', col, bytes))
FROM unnest('{vector,halfvec}'::text[]) col,
	unnest(ARRAY['\x01', '\x0101000000000000', '\x00000000', '\xffff0000', '\x7f7f0000']) bytes;
SELECT error_of($$SELECT FROM items
	ORDER BY halfvec <-> ('\x01010000' || repeat('7c', 514))::bytea::halfvec LIMIT 1$$);

-- The way from vector to real[].
DROP INDEX vector_l2, vector_ip, vector_cosine;
ALTER TABLE items ALTER vector TYPE real[];
CREATE INDEX real_cosine ON items USING finger (vector real_cosine_ops);
SELECT * FROM answer_of('SELECT id FROM items ORDER BY vector <=> sample_vector(0) LIMIT 5');

DROP CAST (bytea AS vector);
DROP CAST (bytea AS halfvec);
DROP TABLE items, long_items, halves, empty;
DROP DOMAIN embedding;
DROP EXTENSION finger_pgvector, vector;
