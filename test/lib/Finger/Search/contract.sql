-- Makes up queries on the tables of 116_contract.pl, and holds each to what a
-- search promises: only which rows are nearest may differ from the exact plan.
--
-- A query's parameters are: $1 the vector, $2 a tenant, $3 a distance, $4 the
-- LIMIT, $5 the OFFSET.  A custom plan makes literals of them.

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text
RETURN choices[1 + floor(random() * cardinality(choices))];

-- In these "{d}" is the distance.  "cut" says which of the ordered rows a form gives,
-- and "n" what its third column must be.
CREATE TABLE forms (form text, cut text, n text);
INSERT INTO forms VALUES
	('SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d LIMIT $4 OFFSET $5', 'page', NULL),
	('SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d LIMIT $4', 'limit', NULL),
	('SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4 OFFSET $5', 'page', NULL),
	('SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4', 'limit', NULL),
	('SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d, id LIMIT $4', 'limit', NULL),
	('SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d OFFSET $5', 'offset', NULL),
	('SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d FETCH FIRST (coalesce($4, 7)) ROWS WITH TIES', 'ties', NULL),
	('SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4 FOR KEY SHARE OF t', 'limit', NULL),
	('SELECT * FROM (SELECT id, {d} AS d, 0::int8 AS n FROM {rows} ORDER BY d OFFSET $5) s LIMIT $4', 'page', NULL),
	('WITH c AS MATERIALIZED (SELECT id, 0::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4) TABLE c', 'limit', NULL),
	('SELECT s.* FROM generate_series(1, 1) g,
	  LATERAL (SELECT id, g - 1::int8 AS n FROM {rows} ORDER BY {d} LIMIT $4 * g) s', 'limit', NULL),
	('SELECT id, row_number() OVER (ORDER BY {d}) AS n FROM {rows} ORDER BY {d} LIMIT $4 OFFSET $5', 'page', 'place'),
	('SELECT id, {d} AS d, count(*) OVER () AS n FROM {rows} ORDER BY d LIMIT $4', 'limit', 'total');

CREATE TYPE trial AS (
	query text, settings text, call text,
	fault text,			-- NULL if the contract held
	rows bigint,		-- of the exact plan
	hits bigint,		-- rows no farther than its last
	way text);			-- "search", "sweep", "switch", "Index Scan" or "other"

CREATE FUNCTION make_filter() RETURNS text
RETURN pick('true', 'true', 'tenant = $2', 'tenant = $2', 'tenant IN ($2, 1, 7, NULL)', 'tenant IS NULL',
			'tenant = ANY (ARRAY(SELECT generate_series($2, 12)))', 'tenant <> $2')
	|| pick('', '', '', '', ' AND id % 2 = 0', ' AND id % 41 = 3', ' AND id % 997 = 5', ' AND id % 2 = 2',
			' AND shelf = $2', ' AND shelf < 30', ' AND shelf IN (1, 2) AND id % 3 = 0', ' AND (shelf = 3 OR id < 9)',
			' AND v IS NULL', ' AND v IS NOT NULL')
	|| pick('', '', '', '', ' AND now() IS NOT NULL', ' AND $2 IS NOT NULL', ' AND id NOT IN (SELECT generate_series(1, $2))');

CREATE FUNCTION make_threshold() RETURNS text
RETURN pick('{d} < $3', '{d} <= $3', '1 - {d} >= 1 - $3', '($3 IS NULL OR {d} <= $3)', '{d} >= $3',
			'{d} BETWEEN $3 - 0.5 AND $3', '({d} < $3 OR id % 50 = 0)', '{d}::text::float8 <= $3');

CREATE FUNCTION run_trial(operator text, type regtype) RETURNS trial LANGUAGE plpgsql AS $$
DECLARE
	form forms := (SELECT f FROM forms f ORDER BY random() LIMIT 1);
	distance text := format(pick('(v %s $1)', '($1 %s v)', '(v %s (SELECT $1))'), operator);
	joined boolean := random() < 0.15;
	bounded boolean := random() < 0.3;
	source text := pick('docs', 'docs', 'parts') || ' t'
		|| CASE WHEN joined THEN ' JOIN marks USING (id)' ELSE '' END || ' WHERE ' || make_filter()
		|| CASE WHEN bounded THEN ' AND ' || make_threshold() ELSE '' END;
	vector text := (SELECT v::text FROM queries ORDER BY random() LIMIT 1);
	wanted bigint := pick('1', '1', '3', '10', '10', '10', '10', '40', '150', '0', '9999', NULL);
	skipped bigint := pick('0', '1', '25', NULL);
	node boolean := random() < 0.8;
	prepare text := format('PREPARE %%s (%s, integer, float8, bigint, bigint) AS %%s', type);
	bound float8;
	result trial;
	arguments text;
	ranks float8[];		-- the distances of all rows that match, in order
	by_id jsonb;
	ids integer[] := '{}';
	found float8[] := '{}';
	r record;
	expected bigint;
	counters record;
BEGIN
	EXECUTE format('SELECT v %s %L::%s FROM docs ORDER BY (v %1$s %2$L::%3$s) + 0 LIMIT 1 OFFSET %s',
				   operator, vector, type, pick('0', '4', '30', '400', '9999')) INTO bound;
	arguments := format('(%L, %L, %L, %L, %L)', vector, pick('0', '0', '1', '7', '8', '99', NULL), bound, wanted, skipped);
	result.query := replace(replace(form.form, '{rows}', source), '{d}', distance);
	result.call := 'EXECUTE tried' || arguments;

	EXECUTE format(prepare, 'exact', replace(format(
		$q$SELECT coalesce(array_agg(d ORDER BY d), '{}'), jsonb_object_agg(id, d::text)
		   FROM (SELECT id, {d} AS d FROM %s OFFSET 0) s$q$, source), '{d}', distance));
	SET LOCAL enable_seqscan = on;
	SET LOCAL enable_indexscan = off;
	EXECUTE 'EXECUTE exact' || arguments INTO ranks, by_id;

	result.settings := format(
		'SET LOCAL enable_indexscan = on; SET LOCAL enable_seqscan = %s; SET LOCAL enable_sort = %s;
		 SET LOCAL plan_cache_mode = force_%s_plan; SET LOCAL finger.enable_scan_node = %s;
		 SET LOCAL finger.ordering = %s; SET LOCAL work_mem = %s',
		pick('on', 'on', 'off'), pick('on', 'off'), pick('generic', 'custom'), node::text,
		pick('strict', 'relaxed'), pick('64', '4096'));
	EXECUTE result.settings;
	EXECUTE format(prepare, 'tried', result.query);

	skipped := CASE WHEN form.cut IN ('page', 'offset') THEN coalesce(skipped, 0) ELSE 0 END;
	wanted := CASE form.cut WHEN 'offset' THEN NULL WHEN 'ties' THEN coalesce(wanted, 7) ELSE wanted END;
	expected := greatest(least(cardinality(ranks) - skipped, wanted), 0);
	FOR r IN EXECUTE result.call LOOP
		ids := ids || r.id;
		found := found || (by_id ->> r.id::text)::float8;
		IF NOT coalesce(by_id ? r.id::text, false) THEN
			result.fault := 'a row that does not match';
		ELSIF r.n::bigint <> (CASE form.n WHEN 'place' THEN skipped + cardinality(ids)
							WHEN 'total' THEN cardinality(ranks) ELSE 0 END) AND node THEN
			result.fault := 'a wrong number from a window';
		ELSIF form.form LIKE '% AS d,%' THEN
			IF r.d IS DISTINCT FROM found[cardinality(found)] THEN
				result.fault := 'not the operator''s own distance';
			END IF;
		END IF;
	END LOOP;

	SELECT * INTO counters FROM scan_of(result.call);
	result.way := CASE
		WHEN counters.switches > 0 THEN 'switch' WHEN counters.reads > 0 THEN 'search'
		WHEN counters.swept > 0 THEN 'sweep'
		WHEN NOT node AND plan_of(result.call)::text LIKE '%"Order By"%' THEN 'Index Scan' ELSE 'other' END;
	DEALLOCATE exact;
	DEALLOCATE tried;

	-- A row that is found late is lost under a join, at a threshold, and by a plain Index Scan.
	result.fault := coalesce(result.fault, CASE
		WHEN (SELECT count(DISTINCT id) FROM unnest(ids) id) < cardinality(ids) THEN 'a row twice'
		WHEN found <> ARRAY(SELECT d FROM unnest(found) d ORDER BY d) THEN 'out of order'
		WHEN cardinality(ids) > expected AND (form.cut <> 'ties' OR expected = 0
			OR found[cardinality(found)] IS DISTINCT FROM found[expected]) THEN 'too many rows'
		WHEN result.way = 'Index Scan' THEN NULL
		WHEN cardinality(ids) < expected AND NOT joined AND NOT bounded THEN 'too few rows'
		WHEN (wanted IS NULL OR wanted = 9999 OR result.way IN ('sweep', 'other'))
			AND found[:expected] <> ranks[skipped + 1:skipped + expected] THEN 'not the exact answer' END);

	IF result.way IN ('search', 'Index Scan') AND expected <= 150 THEN
		result.rows := expected;
		result.hits := (SELECT count(*) FROM unnest(found[:expected]) d WHERE place(d) <= place(ranks[skipped + expected]));
	END IF;
	RETURN result;
END
$$;
