# Workers take the nearest rows from a queue.  The rows come in fours that the
# index cannot tell apart, so each is put in order by the operator,
# and must still be the one that is locked, skipped or judged anew.

setup
{
	CREATE TABLE jobs AS
	SELECT i AS id, ARRAY[i / 4, 2 - i % 4 / 8e6]::real[] AS v, false AS done
	FROM generate_series(0, 7999) i;
	CREATE INDEX ON jobs USING finger (v);
	ANALYZE jobs;
}

teardown
{
	DROP TABLE jobs;
}

session first
setup		{ BEGIN; }
step take	{ SELECT id FROM jobs ORDER BY v <-> ARRAY[0, 0] LIMIT 2 FOR UPDATE; }
step change	{ UPDATE jobs SET done = (id = 3) WHERE id IN (2, 3); }
step commit	{ COMMIT; }

session second
step skip	{ SELECT id FROM jobs ORDER BY v <-> ARRAY[0, 0] LIMIT 2 FOR UPDATE SKIP LOCKED; }
step wait	{ SELECT id FROM jobs WHERE NOT done ORDER BY v <-> ARRAY[0, 0] LIMIT 2 FOR UPDATE; }
step claim
{
	UPDATE jobs SET done = true
	WHERE ctid = (SELECT ctid FROM jobs ORDER BY v <-> ARRAY[0, 0] LIMIT 1 FOR UPDATE SKIP LOCKED)
	RETURNING id;
}
step counts	{ SELECT node_reads > 0 AS searched, rechecks >= 3 AS reordered FROM finger_last_scan(); }

permutation take skip counts claim counts commit
permutation change wait commit counts
