-- Values and options that are refused, and that the index survives them.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

CREATE TABLE bad (fault text, v real[]);
INSERT INTO bad VALUES
	('short', '{1,2}'), ('long', '{1,2,3,4}'), ('null element', '{1,NULL,3}'), ('NaN', '{1,2,NaN}'),
	('infinity', '{Infinity,2,3}'), ('-infinity', '{1,-Infinity,3}'), ('empty', '{}'),
	('matrix', '{{1,2,3}}'), ('too long', array_fill(1, '{16001}'));

-- The operators.
SELECT fault, error_of(format('SELECT %L::real[] <-> ''{1,2,3}''', v)) FROM bad;

-- They all agree, for either side and for converted arrays, also where a zero could hide it.
SELECT count(*) AS cases, count(*) FILTER (WHERE
	error_of(format(form, v, op)) <> error_of(format('SELECT %L::real[] <-> ''{1,2,3}''', v))) AS differ
FROM bad, unnest('{<->,<#>,<=>,<+>}'::text[]) op,
	unnest(ARRAY['SELECT %1$L::real[] %2$s ''{0,0,0}''', 'SELECT ''{0,0,0}'' %2$s %1$L::real[]',
				 'SELECT ''{0,0,0}''::real[] %2$s %1$L::float8[]',
				 'SELECT ''{0,0,0}''::real[] %2$s %1$L::numeric[]']) form
WHERE fault NOT IN ('short', 'long');

SELECT error_of($$SELECT '{1,1}'::real[] <-> '{1,1e39}'::float8[]$$)
UNION ALL SELECT error_of($$SELECT '{1}'::real[] <-> ARRAY[-1e39]$$)
UNION ALL SELECT error_of($$SELECT '{1}'::real[] <-> ARRAY[1e400]$$);

-- An array may have a null bitmap and no null.
DO $$
DECLARE
	v real[] := '{3,NULL}';
BEGIN
	v[2] := 4;
	RAISE NOTICE '%', v <-> '{0,0}';
END
$$;

-- Inserts and queries.
CREATE TABLE items (id integer, v real[]);
INSERT INTO items SELECT i, ARRAY[i, 0, 0] FROM generate_series(1, 100) i;
CREATE INDEX items_finger ON items USING finger (v);
SELECT fault, error_of(format('INSERT INTO items VALUES (0, %L)', v)) FROM bad;

SET enable_seqscan = off;
SELECT fault, error_of(format('SELECT id FROM items ORDER BY v <-> %L LIMIT 1', v)) FROM bad;
SELECT path_of(q), ids_of(q) FROM format($$SELECT id FROM items ORDER BY v <-> '{7.1,0,0}' LIMIT 3$$) q;
RESET enable_seqscan;
SELECT count(*) FROM finger_check('items_finger', heapallindexed => true);
DROP INDEX items_finger;

-- Builds.
SELECT fault, error_of(format(
	'INSERT INTO items VALUES (0, %L); CREATE INDEX items_finger ON items USING finger (v)', v))
FROM bad;

-- A fault is found at every position of a long vector.
CREATE TABLE wide (v real[]);
CREATE INDEX ON wide USING finger (v);
SELECT count(*) AS found FROM generate_series(1, 50) i
WHERE error_of(format('INSERT INTO wide VALUES (%L)',
	array_fill(1::real, ARRAY[i - 1]) || 'NaN'::real || array_fill(1::real, ARRAY[50 - i])))
	= format('22000: vector element %s is NaN, but must be finite', i);

-- The greatest dimension is allowed, and the first row that is accepted fixes it.
INSERT INTO wide VALUES (sample_vector(1, 16000));
SELECT error_of($$INSERT INTO wide VALUES ('{1}')$$);

-- Options.
SELECT option, error_of(format('CREATE INDEX ON items USING finger (v) WITH (%s)', option))
FROM unnest(ARRAY['m = 1', 'm = 1000', 'ef_construction = 0', 'ef_construction = 1000000',
				  'rank = -1', 'rank = 100000', 'code = bits', 'basis = pca', 'precision = half',
				  'ef_search = -1', 'ef_search = 100000000', 'lists = 10']) option;
CREATE INDEX ON items USING finger (v) WITH (m = 1);

-- Settings.
SET finger.ef_search = -1;
SET finger.search = fastest;
SET finger.ordering = none;
SET finger.margin = 1e6;
SET finger.no_such_setting = 1;

-- What the access method does not offer.
CREATE UNIQUE INDEX ON items USING finger (v);
CREATE INDEX ON items USING finger (v, v);
CREATE INDEX ON items USING finger (v) INCLUDE (id);
SELECT error_of('CREATE INDEX ON items USING finger (v DESC)');
SELECT error_of('CREATE INDEX ON items USING finger ((v::float8[]))');

DROP TABLE bad, items, wide;
