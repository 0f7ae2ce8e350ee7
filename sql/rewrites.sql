-- The manual's rewrites: each takes the index where the original cannot, and gives its answer.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE items AS SELECT i AS id, sample_vector(i) AS v FROM generate_series(1, 2000) i;
ALTER TABLE items ADD CONSTRAINT items_id PRIMARY KEY (id);
CREATE INDEX items_l2 ON items USING finger (v);
CREATE INDEX items_ip ON items USING finger (v real_ip_ops);
CREATE INDEX items_cosine ON items USING finger (v real_cosine_ops);
ANALYZE items;

CREATE FUNCTION q(sign integer DEFAULT 1) RETURNS real[] IMMUTABLE
RETURN ARRAY(SELECT (sign * x)::real FROM unnest(sample_vector(0)) x);

SELECT shape, path_of(original) AS before, a.path AS after, a.used_codes,
	ids_of(rewrite) = ids_of(original) AND ids_of(original) <> '{}' AS same
FROM (VALUES
	('function', 'SELECT id FROM items ORDER BY finger_l2_distance(v, q()) LIMIT 5',
		'SELECT id FROM items ORDER BY v <-> q() LIMIT 5'),
	('least product', 'SELECT id FROM items ORDER BY v <#> q() DESC LIMIT 5',
		'SELECT id FROM items ORDER BY v <#> q(-1) LIMIT 5'),
	('threshold', 'SELECT id FROM items WHERE v <-> sample_vector(7) < 1',
		'SELECT id FROM items WHERE v <-> sample_vector(7) < 1 ORDER BY v <-> sample_vector(7) LIMIT 5'),
	('join', 'SELECT a.id FROM items a, items b WHERE b.id = 7 ORDER BY a.v <-> b.v LIMIT 5',
		'SELECT id FROM items ORDER BY v <-> (SELECT v FROM items WHERE id = 7) LIMIT 5'),
	('boost', 'SELECT id FROM items ORDER BY (v <-> q()) - id / 1e4 LIMIT 5',
		'SELECT id FROM (SELECT id, v <-> q() AS d FROM items ORDER BY d LIMIT 50) s
		 ORDER BY d - id / 1e4 LIMIT 5')) r(shape, original, rewrite),
	answer_of(rewrite) a;

-- This one needs no rewriting.
SELECT * FROM answer_of('SELECT (1e6 * min(v <-> q()))::int AS id FROM items');

-- A double precision[] column.
CREATE TABLE doubles AS SELECT id, v::float8[] FROM items;
CREATE INDEX doubles_finger ON doubles USING finger ((v::real[]));
ANALYZE doubles;
SELECT * FROM answer_of('SELECT id FROM doubles ORDER BY v::real[] <-> q()::float8[] LIMIT 5');

DROP TABLE items, doubles;
DROP FUNCTION q;
