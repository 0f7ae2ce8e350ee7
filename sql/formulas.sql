-- Whatever a condition makes of the distance, the scan keeps the rows that it passes.
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

-- The index knows these distances closely, so a bound that is a little too tight loses a row.
CREATE TABLE items AS
SELECT row_number() OVER ()::integer AS id, v
FROM (SELECT ARRAY[noise(i, 1) * 10 ^ (i % 5 - 2), i % 2]::real[] FROM generate_series(1, 24) i
	  UNION ALL SELECT ARRAY[x, 0]::real[] FROM unnest('{0,1,-1,0.5,2.5,-2.5,1e30,1e-30}'::real[]) x
	  UNION ALL SELECT NULL) s(v);
CREATE INDEX ON items USING finger (v) WITH (precision = single);
CREATE INDEX ON items USING finger (v real_ip_ops) WITH (precision = single);
CREATE INDEX ON items USING finger (v real_cosine_ops) WITH (precision = single);
SET enable_seqscan = off;
SET enable_sort = off;
SET jit = off;

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text
RETURN choices[1 + floor(random() * cardinality(choices))];

CREATE FUNCTION constant() RETURNS text
RETURN pick('0', '1', '2', '(-1)', '3', '0.5', '(-0.25)', '100', '0.1::real', '1e-3::float8', '1e14::float8', '7::bigint',
			'1e400', '1e-400', '1e300::float8', '''NaN''::float8', '''NaN''::numeric', '''Infinity''::float8',
			'''-Infinity''::float8', '(SELECT NULL::float8)', '(SELECT 2)', 'id');

-- A random expression in which "#" is the distance.
CREATE FUNCTION formula(depth integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	IF depth = 0 THEN
		RETURN '#';
	END IF;
	RETURN format(pick('(%1$s + %2$s)', '(%2$s - %1$s)', '(%1$s * %2$s)', '(%1$s / %2$s)', '(%2$s / %1$s)',
		'(abs(%1$s) ^ least(%2$s, 3))', '(%2$s ^ least(%1$s, 9))', '(-%1$s)', 'abs(%1$s)', '%1$s::real', '%1$s::numeric',
		'%1$s::real::numeric', '%1$s::float8', 'least(greatest(%1$s, -999), 999)::integer',
		'least(greatest(%1$s, -999), 999)::numeric(6, 1)', 'round(%1$s)', 'round(%1$s::numeric, 2)',
		'trunc(%1$s::numeric, -1)', 'floor(%1$s)', 'ceil(%1$s)', 'sqrt(abs(%1$s))', 'cbrt(%1$s)',
		'exp(least(greatest(%1$s, -50), 50))', 'ln(1 + abs(%1$s))', 'log(1 + abs(%1$s))', 'atan(%1$s)', 'asin(tanh(%1$s))',
		'degrees(acos(least(greatest(%1$s, -1), 1)))', 'greatest(%1$s, %2$s)', 'least(%2$s, %1$s)',
		'coalesce(%1$s, %2$s)', 'CASE WHEN # < %2$s THEN %1$s END', 'CASE WHEN %1$s >= %2$s THEN 1 ELSE # END'),
		formula(depth - 1), CASE WHEN random() < 0.2 THEN formula(depth - 1) ELSE constant() END);
END
$$;

-- Compare a formula with the value that it has for some row.  NULL if the exact plan raises an error.
CREATE FUNCTION try(formula text, OUT condition text, OUT same boolean, OUT spared boolean)
LANGUAGE plpgsql AS $$
DECLARE
	distance text := format('(v %s ''{1,0}''::real[])', pick('<->', '<#>', '<=>'));
	value text := replace(formula, '#', distance);
	row integer := 1 + floor(random() * 33);
	form text := pick('%s < %s', '%s <= %s', '%s = %s', '%s >= %s', '%s > %s', '%s <> %s', '(%s > %s) IS NULL',
					  'NOT (%s > %s OR id = 3)');
	bound text;
	query text;
	exact integer[];
BEGIN
	BEGIN
		EXECUTE format('SELECT format(''(SELECT %%L::%%s)'', x, pg_typeof(x)) FROM (SELECT %s FROM items WHERE id = %s) s(x)',
					   value, row) INTO bound;
		condition := format(form, value, bound);
		exact := ids_of(format('SELECT id FROM items WHERE %s ORDER BY id', condition));
	EXCEPTION WHEN data_exception THEN
		RETURN;
	END;
	query := format('SELECT id FROM (SELECT id FROM items WHERE %s ORDER BY %s LIMIT 99) s ORDER BY id', condition, distance);
	same := ids_of(query) = exact;
	SELECT rows + rejected < 33 INTO spared FROM scan_of(query);
END
$$;

SELECT setseed(0.5);
CREATE TABLE trials AS SELECT (t).* FROM (SELECT try(formula(1 + i % 3)) AS t FROM generate_series(1, 1200) i OFFSET 0) s;
SELECT count(same) > 900 AS most_ran, count(spared) = count(same) AS by_the_node,
	count(*) FILTER (WHERE spared) > 600 AS most_spared_rows
FROM trials;
SELECT condition FROM trials WHERE NOT same;

-- What the query guards against is not evaluated early.
SELECT condition, error_of(format($$SELECT FROM items WHERE %s ORDER BY v <-> '{1,0}' LIMIT 5$$,
								  replace(condition, '#', $$(v <-> '{1,0}')$$)))
FROM unnest(ARRAY[
	'CASE WHEN id < 0 THEN # < 1 / (SELECT 0) ELSE true END', 'CASE WHEN (SELECT 0) = 0 THEN true ELSE # < 1 / (SELECT 0) END',
	'(SELECT 0) = 0 OR # < 1 / (SELECT 0)', 'coalesce(#, 0, 1 / (SELECT 0)) < 1', '# < 1 / (SELECT 0)']) condition;

DROP FUNCTION try, formula, constant, pick;
DROP TABLE items, trials;
