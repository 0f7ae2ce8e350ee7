-- Makes up queries from grammar.sql, and holds each to what a search promises: only
-- which rows are nearest may differ from the exact plan.

CREATE FUNCTION restricted(value anyelement) RETURNS anyelement
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
BEGIN
	IF pg_backend_pid() <> current_setting('trial.leader')::integer THEN
		RAISE 'a restricted function ran in a worker';
	END IF;
	RETURN value;
END
$$;

-- A value that sorts upward as a score does downward, with NULL and NaN first.
CREATE FUNCTION descending(score float8) RETURNS float8 IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
BEGIN
	RETURN CASE WHEN score IS NULL THEN -2e300 WHEN score = 'NaN' THEN -1e300 ELSE -score END;
END
$$;

CREATE TYPE trial AS (
	tags text[],
	turns integer[],	-- of the outer loop, or a single one
	wanted bigint,		-- NULL for all rows
	skipped bigint,
	session text,		-- commands that the exact plan needs too
	settings text,
	exact text,			-- a PREPARE of each turn's matching rows, in order
	tried text,			-- a PREPARE of the query
	arguments text,
	page_before text);	-- the arguments for that, if the trial asks for a later page

-- Fills all slots of some texts, from the first to the last.
CREATE FUNCTION expand(INOUT texts text[], focus text[], OUT tags text[]) LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
	drawn jsonb := '{}';
	name text;
	picked choices;
BEGIN
	tags := '{}';
	LOOP
		name := substring(array_to_string(texts, ' ') FROM '\{(\w+)\}');
		EXIT WHEN name IS NULL;
		IF NOT drawn ? name THEN
			SELECT * INTO STRICT picked FROM choices c
			WHERE c.slot = name AND (c.needs IS NULL OR c.needs = ANY (tags))
			ORDER BY c.tags && focus DESC, -ln(1 - random()) / c.weight LIMIT 1;
			drawn := drawn || jsonb_build_object(name, picked.choice);
			tags := tags || picked.tags;
		END IF;
		texts := ARRAY(SELECT replace(t, '{' || name || '}', drawn ->> name) FROM unnest(texts) t);
	END LOOP;
	tags := ARRAY(SELECT DISTINCT unnest(tags) ORDER BY 1);
END
$$;

-- The same seed and focus give the same trial.
CREATE FUNCTION draw_trial(seed integer, focus text) RETURNS trial LANGUAGE plpgsql AS $$
DECLARE
	result trial;
	drawn record;
	texts text[];
	first_turn integer;
	vector text;
	bound float8;
	arguments text;
	prepare text := format('PREPARE %%s (%s, integer, float8, bigint, bigint, integer[], integer[]) AS %%s',
		(SELECT replace(atttypid::regtype::text, 'bit', 'varbit') FROM pg_attribute WHERE attrelid = 'turns'::regclass AND attname = 'v'));
BEGIN
	PERFORM setseed(hashint4(seed) / 2147483648.0);
	drawn := expand(ARRAY['{statement}', '{results} OFFSET 0', '{settings}', '{role}',
		'{some_tenant}', '{wanted}', '{skipped}', '{keys}', '{operator}', '{within}'],
		coalesce((SELECT tags FROM focuses WHERE name = focus), '{}'));
	texts := drawn.texts;
	result.tags := drawn.tags;

	first_turn := 1 + floor(random() * ((SELECT count(*) FROM turns) - 2));
	result.turns := ARRAY(SELECT generate_series(first_turn, first_turn + 2 * ('rescan' = ANY (result.tags))::integer));
	SELECT v::text INTO vector FROM turns WHERE turn = first_turn;
	IF 'threshold' = ANY (result.tags) THEN
		EXECUTE format('SELECT (t.v %s a.v) + 0 FROM docs t, turns a WHERE turn = $1 ORDER BY 1 LIMIT 1 OFFSET %s',
					   texts[9], texts[10]) INTO bound USING first_turn;
	END IF;

	result.wanted := CASE WHEN 'limit' = ANY (result.tags) THEN nullif(texts[6], 'NULL')::bigint END;
	result.wanted := coalesce(result.wanted, CASE WHEN 'ties' = ANY (result.tags) THEN 7 END);
	result.skipped := CASE WHEN 'offset' = ANY (result.tags) THEN replace(texts[7], 'NULL', '0')::bigint ELSE 0 END;
	result.session := format('SET LOCAL ROLE %s; SET LOCAL trial.tenant = %s', texts[4], first_turn % 2);
	result.settings := texts[3];
	result.tried := format(prepare, 'tried', texts[1]);
	result.exact := format(prepare, 'exact', format(
		$q$SELECT a.turn, e.* FROM turns a, LATERAL (
			SELECT coalesce(array_agg(id), '{}') AS ids, coalesce(array_agg(d), '{}') AS ranks
			FROM (SELECT * FROM (%s) s ORDER BY d) s) e
		WHERE a.turn = ANY ($6)$q$, texts[2]));
	arguments := format('(%L, %s, %L, %s, %%s, %L, series(%s))', vector, texts[5], bound, texts[6], result.turns, texts[8]);
	result.arguments := format(arguments, texts[7]);
	IF 'page' = ANY (result.tags) AND result.skipped > 0 AND result.skipped % nullif(result.wanted, 0) = 0 THEN
		result.page_before := format(arguments, result.skipped - result.wanted);
	END IF;
	RETURN result;
END
$$;

CREATE FUNCTION series(length integer) RETURNS integer[] IMMUTABLE
RETURN ARRAY(SELECT generate_series(0, length - 1));

-- How the answer came about: "search", "sweep", "switch", "Index Scan", "other" for a plan
-- without a search, or "unseen" where workers or row security keep the counters from us.
CREATE FUNCTION way_of(t trial, plan jsonb) RETURNS text
RETURN (SELECT CASE
		WHEN 'no node' = ANY (t.tags) AND plan @? 'strict $.**."Order By"' THEN 'Index Scan'
		WHEN plan @? 'strict $.**."Counts"' THEN 'unseen'
		WHEN count(*) = 0 THEN 'other'
		WHEN 'policy' = ANY (t.tags) OR bool_or(node ? 'Uncounted Loops in Workers') THEN 'unseen'
		WHEN plan @? 'strict $.** ? (@."Exact Plan Finished First" > 0)' THEN 'switch'
		WHEN sum((node -> 'Switches to Exact Plan')::bigint) > 0 THEN 'switch'
		WHEN sum((node -> 'Node Reads')::bigint) > 0 THEN 'search'
		WHEN sum((node -> 'Swept Nodes')::bigint) > 0 THEN 'sweep'
		ELSE 'other' END
	FROM jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "finger")') node);

-- A row that is missed is lost at a threshold.
CREATE FUNCTION may_fall_short(t trial) RETURNS boolean
RETURN 'threshold' = ANY (t.tags);

-- Judges the rows of one turn, given the ids and the distances of all rows that match, in order.
CREATE FUNCTION judge_turn(t trial, way text, answer jsonb[], ids integer[], ranks float8[],
	OUT fault text,		-- NULL if the contract held
	OUT rows bigint,	-- of the exact plan, if the answer counts for recall
	OUT hits bigint)	-- rows no farther than its last
LANGUAGE plpgsql AS $$
DECLARE
	expected bigint := greatest(least(cardinality(ranks) - t.skipped, t.wanted), 0);
	got bigint := cardinality(answer);
	distances float8[];
BEGIN
	-- A search that misses the nearest row of a group gives the group another row's distance.
	SELECT coalesce(array_agg(CASE WHEN 'group' = ANY (t.tags) THEN (hit ->> 'd')::float8 ELSE d END ORDER BY nth), '{}'), CASE
		WHEN count(id) < got THEN 'a row that does not match'
		WHEN count(DISTINCT id) < got THEN 'a row twice'
		WHEN bool_or((hit ->> 'd')::float8 < d) THEN 'nearer than it is'
		WHEN 'group' <> ALL (t.tags) AND bool_or(hit ? 'd' AND (hit ->> 'd')::float8 IS DISTINCT FROM d) THEN 'not the operator''s own distance'
		WHEN 'node' = ANY (t.tags) AND bool_or((hit -> 'n')::bigint <> CASE
			WHEN 'place' = ANY (t.tags) THEN t.skipped + nth
			WHEN 'total' = ANY (t.tags) THEN cardinality(ranks) ELSE 0 END) THEN 'a wrong number from a window' END
	INTO distances, fault
	FROM unnest(answer) WITH ORDINALITY a(hit, nth) LEFT JOIN unnest(ids, ranks) e(id, d) ON id = (hit -> 'id')::integer;

	-- A plain Index Scan knows no LIMIT, and loses any row that it finds late.
	fault := coalesce(fault, CASE
		WHEN distances <> ARRAY(SELECT d FROM unnest(distances) d ORDER BY d) THEN 'out of order'
		WHEN got > expected AND ('ties' <> ALL (t.tags) OR expected = 0
			OR distances[got] IS DISTINCT FROM distances[expected]) THEN 'too many rows'
		WHEN way = 'Index Scan' THEN NULL
		WHEN got < expected AND NOT may_fall_short(t) THEN 'too few rows'
		WHEN (t.wanted IS NULL OR t.wanted = 99999 OR way IN ('sweep', 'other'))
			AND distances[:expected] <> ranks[t.skipped + 1:t.skipped + expected] THEN 'not the exact answer' END);

	IF way IN ('search', 'Index Scan', 'unseen') AND expected <= 150 THEN
		rows := expected;
		hits := (SELECT count(*) FROM unnest(distances[:expected]) d WHERE place(d) <= place(ranks[t.skipped + expected]));
	END IF;
END
$$;

CREATE TYPE exact_turn AS (turn integer, ids integer[], ranks float8[]);

-- The query fills a table, since one that is read through a cursor gets no workers.
CREATE FUNCTION run_trial(t trial, OUT fault text, OUT rows bigint, OUT hits bigint, OUT way text,
	OUT plans text[], OUT tags text[])
LANGUAGE plpgsql AS $$
DECLARE
	exact exact_turn[] := '{}';
	one exact_turn;
	answer jsonb[];
	earlier jsonb[];
	plan jsonb;
BEGIN
	tags := t.tags;
	DEALLOCATE ALL;
	PERFORM set_config('trial.leader', pg_backend_pid()::text, true);
	BEGIN
		EXECUTE t.session;
		SET LOCAL enable_indexscan = off;
		EXECUTE t.exact;
		FOR one IN EXECUTE 'EXECUTE exact' || t.arguments LOOP
			exact := exact || one;
		END LOOP;
		ASSERT cardinality(exact) = cardinality(t.turns);

		SET LOCAL enable_indexscan = on;
		EXECUTE t.settings;
		EXECUTE t.tried;
		EXECUTE 'CREATE TEMPORARY TABLE got AS EXECUTE tried' || t.arguments;
		EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) EXECUTE tried' || t.arguments INTO plan;
		EXECUTE 'SELECT ARRAY(SELECT to_jsonb(got) FROM got ORDER BY ctid)' INTO answer;
		IF t.page_before IS NOT NULL AND plan::text LIKE '%finger pages%' THEN
			EXECUTE 'CREATE TEMPORARY TABLE before AS EXECUTE tried' || t.page_before;
			EXECUTE 'SELECT ARRAY(SELECT to_jsonb(before) FROM before)' INTO earlier;
		END IF;

		-- This undoes the role, the settings and the table.
		RAISE SQLSTATE 'UNDO0';
	EXCEPTION
		WHEN SQLSTATE 'UNDO0' THEN NULL;
		WHEN OTHERS OR query_canceled THEN
			fault := 'error: ' || SQLERRM;
			RETURN;
	END;

	way := way_of(t, plan);
	plans := ARRAY(SELECT name FROM plan_kinds WHERE plan @? path);
	SELECT min(j.fault), sum(j.rows), sum(j.hits) INTO fault, rows, hits
	FROM unnest(exact) e, judge_turn(t, way, ARRAY(
		SELECT coalesce(r -> 'hit', r) FROM unnest(answer) WITH ORDINALITY a(r, nth)
		WHERE coalesce((r -> 'turn')::integer, e.turn) = e.turn ORDER BY nth), e.ids, e.ranks) j;
	IF EXISTS (SELECT r -> 'turn', coalesce(r -> 'hit', r) -> 'id' FROM unnest(answer) r
			   INTERSECT SELECT r -> 'turn', coalesce(r -> 'hit', r) -> 'id' FROM unnest(earlier) r) THEN
		fault := 'a row of the page before';
	END IF;
END
$$;
