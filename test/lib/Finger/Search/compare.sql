-- Compares what an index answers with what the exact plan does.
-- Queries return the columns (id, distance), and may use $1.

CREATE TYPE answer AS (ids bigint[], distances float8[], plan text);

CREATE FUNCTION answer(query text, parameter anyelement) RETURNS answer
LANGUAGE plpgsql AS $$
DECLARE
	result answer;
BEGIN
	EXECUTE 'EXPLAIN (COSTS OFF, FORMAT JSON) ' || query INTO result.plan USING parameter;
	EXECUTE format($q$SELECT coalesce(array_agg(id), '{}'), coalesce(array_agg(distance), '{}')
					  FROM (%s) q(id, distance)$q$, query)
		INTO result.ids, result.distances USING parameter;
	RETURN result;
END
$$;

CREATE FUNCTION index_answer(query text, parameter anyelement) RETURNS answer
LANGUAGE sql SET enable_seqscan = off SET enable_sort = off
AS 'SELECT answer(query, parameter)';

-- A cursor that starts quickly, read to its end.
CREATE FUNCTION cursor_answer(query text, parameter anyelement) RETURNS answer
LANGUAGE plpgsql SET enable_seqscan = off SET finger.cursors = approximate AS $$
DECLARE
	result answer;
	rows refcursor;
	ids bigint[] := '{}';
	distances float8[] := '{}';
	id bigint;
	distance float8;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) DECLARE c CURSOR FOR ' || query INTO result.plan USING parameter;
	OPEN rows FOR EXECUTE query USING parameter;
	LOOP
		FETCH rows INTO id, distance;
		EXIT WHEN NOT FOUND;
		ids := ids || id;
		distances := distances || distance;
	END LOOP;
	CLOSE rows;
	RETURN (ids, distances, result.plan)::answer;
END
$$;

CREATE FUNCTION exact_answer(query text, parameter anyelement) RETURNS answer
LANGUAGE sql SET enable_indexscan = off
AS 'SELECT answer(query, parameter)';

-- Only finger offers the scans that EXPLAIN shows with "Order By".
CREATE FUNCTION uses_finger(a answer) RETURNS boolean
LANGUAGE sql AS $$SELECT a.plan LIKE '%"Order By"%'$$;

-- A key that compares as ORDER BY does, with NaN and then NULL last.
CREATE FUNCTION place(distance float8) RETURNS float8[]
LANGUAGE sql IMMUTABLE AS 'SELECT ARRAY[distance]';

CREATE TYPE comparison AS (
	indexed boolean,	-- finger is in the one plan, and not in the other
	rows bigint,
	exact_rows bigint,
	hits bigint,		-- rows no farther than the last of the exact answer
	repeats bigint,
	falls bigint,		-- rows that are nearer than the one before
	same_distances boolean,
	same_ids boolean,	-- and in the same order
	node_reads bigint,
	estimates bigint,
	rechecks bigint,
	swept_nodes bigint,
	rows_skipped bigint);

CREATE FUNCTION compare(found answer, exact answer) RETURNS comparison
LANGUAGE sql AS $$
	SELECT uses_finger(found) AND NOT uses_finger(exact),
		cardinality(found.ids), cardinality(exact.ids), r.hits, r.repeats, r.falls,
		found.distances = exact.distances, found.ids = exact.ids,
		s.node_reads, s.estimates, s.rechecks, s.swept_nodes, s.rows_skipped
	FROM finger_last_scan() s,
		(SELECT count(*) FILTER (WHERE place(distance) <= place(last)),
			count(*) - count(DISTINCT id),
			count(*) FILTER (WHERE place(distance) < before)
		 FROM (SELECT *, lag(place(distance)) OVER ()
			   FROM unnest(found.ids, found.distances) r(id, distance)) u(id, distance, before),
			(SELECT exact.distances[cardinality(exact.distances)] OFFSET 0) e(last)
		) r(hits, repeats, falls)
$$;

CREATE FUNCTION compare(query text, parameter anyelement, by_cursor boolean DEFAULT false)
RETURNS comparison
LANGUAGE plpgsql AS $$
DECLARE
	found answer := CASE WHEN by_cursor THEN cursor_answer(query, parameter)
						 ELSE index_answer(query, parameter) END;
BEGIN
	RETURN compare(found, exact_answer(query, parameter));
END
$$;
