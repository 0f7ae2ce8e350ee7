# An UPDATE that waited for another runs its subqueries again, in a second
# executor.  A search there must still know where its rows lie: fetching an
# invalid ctid would add a page to the table.

setup
{
	CREATE TABLE spots AS
	SELECT i AS id, ARRAY[i % 40, i / 40 % 5]::real[] AS v FROM generate_series(1, 4000) i;
	CREATE INDEX ON spots USING finger (v);
	CREATE TABLE job AS
	SELECT ARRAY[3.5, 2.25]::real[] AS q, 0 AS hit, NULL::tid AS place, pg_relation_size('spots') AS size;
	ANALYZE spots;
}

teardown { DROP TABLE spots, job; }

session mover
setup		{ BEGIN; }
step move	{ UPDATE job SET q = ARRAY[30.5, 1.5]; }
step commit	{ COMMIT; }

session worker
setup		{ SET enable_seqscan = off; SET enable_indexscan = on; SET jit = off; SET finger.ef_search = 10; }
step on		{ SET finger.enable_scan_node = on; }
step off	{ SET finger.enable_scan_node = off; }
step exact	{ SET enable_indexscan = off; }
step lock	{ UPDATE job SET hit = (SELECT id FROM spots ORDER BY v <-> job.q LIMIT 1 FOR UPDATE SKIP LOCKED); }
step ctid	{ UPDATE job SET place = (SELECT ctid FROM spots ORDER BY v <-> job.q LIMIT 1); }
step with
{
	UPDATE job SET hit = (WITH c AS (SELECT id FROM spots WHERE id % 2 = 0 ORDER BY v <-> job.q LIMIT 1 FOR UPDATE)
						  SELECT id FROM c);
}
step check
{
	SELECT round((v <-> q)::numeric, 3) AS distance, pg_relation_size('spots') = size AS same_size,
		node_reads > 0 AS searched, rechecks > 0 AS reordered
	FROM job JOIN spots ON id = hit OR spots.ctid = place, finger_last_scan();
}

permutation on move lock commit check
permutation on move ctid commit check
permutation on move with commit check
permutation off move lock commit check
permutation off move ctid commit check
permutation off move with commit check

# PostgreSQL keeps the first result of the WITH query, under any plan.
permutation exact move with commit check
