-- The distance operators on real[].
\set ECHO none
\getenv top PG_ABS_SRCDIR
\i :top/sql/include/helpers.sql
\set ECHO all

SELECT a, b, a <+> b AS l1, a <-> b AS l2, a <#> b AS ip, a <=> b AS cosine
FROM (VALUES ('{3,4}'::real[], '{0,0}'::real[]), ('{1,0}', '{0,1}'), ('{1,2}', '{2,4}'),
			 ('{1,2}', '{-1,-2}'), ('{7}', '{5}'), ('[5:6]={3,4}', '{3,4}'), ('{1}', NULL)) v(a, b);

-- Nothing overflows or underflows.
SELECT x, (a <+> b) / x = 32000 AS l1, (a <-> b) / x BETWEEN 252.98 AND 252.99 AS l2,
	(a <#> b) / x / x BETWEEN 15999.999 AND 16000.001 AS ip, a <=> b AS cosine
FROM unnest('{3.4e38,1,1e-45}'::real[]) x,
	array_fill(x, '{16000}') a, array_fill(-x, '{16000}') b;

-- The stated error, against exact arithmetic on integers, on both sides of the loop's stride.
CREATE TABLE pairs AS
SELECT dims, array_agg(x::real) AS a, array_agg(y::real) AS b, sqrt(sum((x - y) * (x - y)) + 0e-30) AS l2,
	sum(abs(x - y)) AS l1, sum(x * y) AS dot, sqrt(sum(x * x) * sum(y * y) + 0e-30) AS lengths
FROM unnest('{1,7,8,9,15,16,17,1000,16000}'::int[]) dims, generate_series(1, dims) j,
	round((noise(dims, j) * 1.6e7)::numeric) x, round((noise(-dims, j) * 1.6e7)::numeric) y
GROUP BY dims;
SELECT dims, abs((a <-> b) - l2) <= 1e-11 * l2 AS l2, abs((a <#> b) + dot) <= 1e-11 * lengths AS ip,
	a <+> b = l1 AND b <+> a = l1 AS l1,
	abs((a <=> b) - (1 - dot / lengths)) <= 1e-11 AS cosine,
	(a <-> b, a <#> b, a <=> b) = (b <-> a, b <#> a, b <=> a) AS symmetric,
	a <=> a = 0 AS cosine_to_self
FROM pairs ORDER BY dims;
DROP TABLE pairs;

-- Every type of array that a driver sends, on either side.
DO $$
DECLARE
	type text;
	result text;
BEGIN
	FOREACH type IN ARRAY '{real,float8,numeric,int2,int4,int8}'::text[] LOOP
		EXECUTE format('SELECT (v <+> q, q <+> v, v <-> q, q <-> v, v <#> q, q <#> v,
				(v <=> q)::real, (q <=> v)::real)
			FROM (SELECT ''{3,4}''::real[], ''{6,0}''::%s[]) s(v, q)', type) INTO result;
		RAISE NOTICE '%: %', type, result;
	END LOOP;
END
$$;

-- Constants need no cast.
SELECT v <-> '{0.5,4}' AS literal, '{0.5,4}' <-> v AS literal_left, v <-> ARRAY[0, 0] AS integers,
	ARRAY[0.5, 4] <-> v AS decimals, v <-> NULL AS null
FROM (VALUES ('{3,4}'::real[])) s(v);
SELECT ARRAY[3, 4] <-> ARRAY[0, 0] AS a, ARRAY[3, 4] <#> ARRAY[0.5, 1] AS b,
	ARRAY[0.5, 0] <=> ARRAY[0, 1] AS c, ARRAY[1.5] <-> ARRAY[0.5] AS d;
PREPARE untyped AS SELECT '{3,4}'::real[] <-> $1;
SELECT parameter_types FROM pg_prepared_statements WHERE name = 'untyped';

-- The other operand is rounded to real first.
SELECT '{0.1}'::real[] <-> '{0.1}'::float8[] AS float8, '{0.1}'::real[] <-> ARRAY[0.1] AS numeric,
	'{16777216}'::real[] <-> ARRAY[16777217] AS integer,
	'{0}'::real[] <-> '{1e-300}'::float8[] AS tiny, '{0}'::real[] <-> ARRAY[1e-400] AS tinier;

-- A remembered argument is not mistaken for the next one, however it is stored.
CREATE TABLE stored (n integer, compressed real[], external real[], converted float8[]);
ALTER TABLE stored ALTER external SET STORAGE EXTERNAL;
INSERT INTO stored
SELECT n, v, v, v
FROM unnest('{1,1,2,3,1}'::int[]) n, array_fill(n, ARRAY[CASE n WHEN 3 THEN 3600 ELSE 900 END]) v;
SELECT n, compressed <-> zero AS compressed, zero <-> external AS external,
	converted <-> zero AS converted, external <-> converted AS both
FROM stored, array_fill(0::real, ARRAY[cardinality(external)]) zero;
DROP TABLE stored;

-- PL/pgSQL reuses an expression's state while its variables change.
DO $$
DECLARE
	flat float8[];
	expanded float8[] := '{0}';
BEGIN
	FOR i IN 1..3 LOOP
		flat := ARRAY[i];
		expanded[1] := -i;
		RAISE NOTICE '% %', '{0}'::real[] <-> flat, '{1}'::real[] <#> expanded;
	END LOOP;
END
$$;
