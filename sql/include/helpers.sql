-- Functions that the regression tests share.  Any test may be the first to load them.

-- A repeatable number between -1 and 1.
CREATE OR REPLACE FUNCTION noise(seed integer, n integer) RETURNS float8 IMMUTABLE
RETURN hashint8(seed * 20011::bigint + n) / 2147483648::float8;

-- Like an embedding, these vary in far fewer directions than they have dimensions.
CREATE OR REPLACE FUNCTION sample_vector(seed integer, dims integer DEFAULT 64)
RETURNS real[] IMMUTABLE
RETURN ARRAY(SELECT (noise(seed, j % 16) + noise(seed, 16 + j) / 10)::real
			 FROM generate_series(1, dims) j);

CREATE OR REPLACE FUNCTION error_of(command text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE command;
	RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
	RETURN SQLSTATE || ': ' || SQLERRM;
END
$$;

CREATE OR REPLACE FUNCTION plan_of(query text, run boolean DEFAULT false)
RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE format('EXPLAIN (FORMAT JSON, ANALYZE %s) %s', run::text, query) INTO plan;
	RETURN plan -> 0 -> 'Plan';
END
$$;

-- The indexes that a query uses, and "Seq Scan" if it reads a table whole.  The exact
-- plan that a scan node or a limit node holds in reserve does not count.
CREATE OR REPLACE FUNCTION path_of(query text) RETURNS text
RETURN (WITH RECURSIVE nodes(node) AS (
			SELECT plan_of(query)
			UNION ALL
			SELECT child FROM nodes, jsonb_array_elements(node -> 'Plans') child
			WHERE coalesce(node ->> 'Custom Plan Provider', 'finger pages') = 'finger pages'
				OR child ->> 'Parent Relationship' IN ('InitPlan', 'SubPlan')
				OR node ? 'Nearest By' AND child = jsonb_path_query_first(node,
					'$.Plans[*] ? (@."Parent Relationship" starts with "child")'))
		SELECT string_agg(DISTINCT coalesce(node ->> 'Index Name', node ->> 'Node Type'), ', ')
		FROM nodes WHERE node ? 'Index Name' OR node ->> 'Node Type' = 'Seq Scan');

-- The column "id" of a query's rows, in their order.
CREATE OR REPLACE FUNCTION ids_of(query text) RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
	ids integer[] := '{}';
	r record;
BEGIN
	FOR r IN EXECUTE query LOOP
		ids := ids || r.id;
	END LOOP;
	RETURN ids;
END
$$;

CREATE OR REPLACE FUNCTION exact_ids_of(query text) RETURNS integer[] SET enable_indexscan = off
RETURN ids_of(query);

-- The path of a query, whether edge codes guided it, and whether it got the exact answer.
CREATE OR REPLACE FUNCTION answer_of(query text, OUT path text, OUT used_codes boolean,
									 OUT is_exact boolean) LANGUAGE plpgsql AS $$
BEGIN
	path := path_of(query);
	is_exact := exact_ids_of(query) = ids_of(query);
	SELECT estimates > node_reads AND node_reads > 0 INTO used_codes FROM finger_last_scan();
END
$$;

-- Runs a query, and gives its rows and buffers, and the sums of its scan nodes' counters.
CREATE OR REPLACE FUNCTION scan_of(query text, OUT rows integer, OUT buffers integer,
	OUT index text, OUT searches bigint, OUT reads bigint, OUT estimates bigint, OUT swept bigint,
	OUT rechecks bigint, OUT rejected bigint, OUT switches bigint) LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON, ANALYZE, TIMING OFF, BUFFERS) ' || query INTO plan;
	plan := plan -> 0 -> 'Plan';
	rows := (plan -> 'Actual Rows')::numeric;
	buffers := (plan -> 'Shared Hit Blocks')::integer + (plan -> 'Shared Read Blocks')::integer;
	SELECT string_agg(DISTINCT "Index Name", ', '), sum("Index Searches"), sum("Node Reads"),
		sum("Estimates"), sum("Swept Nodes"), sum("Rechecks"), sum("Rows Rejected"),
		sum("Switches to Exact Plan")
	INTO index, searches, reads, estimates, swept, rechecks, rejected, switches
	FROM jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "finger")') node,
		jsonb_to_record(node) counters("Index Name" text, "Index Searches" bigint,
			"Node Reads" bigint, "Estimates" bigint, "Swept Nodes" bigint, "Rechecks" bigint,
			"Rows Rejected" bigint, "Switches to Exact Plan" bigint);
END
$$;

-- Which children of a query's limit nodes gave the rows: "search", "exact", "both", or NULL without such a node.
CREATE OR REPLACE FUNCTION winner_of(query text) RETURNS text
RETURN (SELECT CASE WHEN sum(searched) = sum(loops) THEN 'search' WHEN sum(searched) = 0 THEN 'exact'
					WHEN count(*) > 0 THEN 'both' END
		FROM jsonb_path_query(plan_of(query, true), 'strict $.** ? (exists (@."Nearest By"))') node,
			LATERAL (SELECT (node -> 'Answered by Search')::bigint, (node -> 'Actual Loops')::bigint) n(searched, loops));

-- Earlier releases load this file too, and would refuse a SET clause with that name.
CREATE OR REPLACE FUNCTION exact_buffers_of(query text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
	buffers integer;
BEGIN
	SET LOCAL finger.enable_index = off;
	buffers := (scan_of(query)).buffers;
	SET LOCAL finger.enable_index = on;
	RETURN buffers;
END
$$;
