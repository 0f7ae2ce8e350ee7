# A row that another transaction has changed is judged again by the joins under a limit node.

setup
{
	CREATE TABLE items AS
	SELECT i AS id, i % 4 AS tenant, 0 AS version, ARRAY[i, 0]::real[] AS v FROM generate_series(1, 2000) i;
	CREATE TABLE members AS SELECT 1 AS tenant;
	CREATE INDEX ON items USING finger (tenant, v);
	ANALYZE items, members;
}

teardown
{
	DROP TABLE items, members;
}

session writer
setup		{ BEGIN; }
step change	{ UPDATE items SET version = 1 WHERE id = 1; }
step move	{ UPDATE items SET tenant = 2 WHERE id = 5; }
step commit	{ COMMIT; }

session reader
step lock	{ SELECT id, version FROM items JOIN members USING (tenant) ORDER BY v <-> ARRAY[0, 0]::real[] LIMIT 3 FOR UPDATE OF items; }
step skip	{ SELECT id, version FROM items JOIN members USING (tenant) ORDER BY v <-> ARRAY[0, 0]::real[] LIMIT 3 FOR UPDATE OF items SKIP LOCKED; }
step plan	{ EXPLAIN (COSTS OFF) SELECT id FROM items JOIN members USING (tenant) ORDER BY v <-> ARRAY[0, 0]::real[] LIMIT 3 FOR UPDATE OF items; }
step skip_score	{ SELECT id, version FROM items WHERE tenant = 1 ORDER BY 1 - (v <-> ARRAY[0, 0]::real[]) DESC LIMIT 1 FOR UPDATE SKIP LOCKED; }
step lock_score	{ SELECT id, version FROM items WHERE tenant = 1 ORDER BY 1 - (v <-> ARRAY[0, 0]::real[]) DESC LIMIT 2 FOR UPDATE; }
step plan_score	{ EXPLAIN (COSTS OFF) SELECT id FROM items WHERE tenant = 1 ORDER BY 1 - (v <-> ARRAY[0, 0]::real[]) DESC LIMIT 2 FOR UPDATE; }

permutation plan change move skip lock commit

# A sort lies between a score's search and the locks, so rows that are skipped take a further pass.
permutation plan_score change move skip_score lock_score commit
