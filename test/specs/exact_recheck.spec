# A row that changed under FOR UPDATE is judged anew by the scan node's filter
# and keys, also when it came from the exact plan.

setup
{
	CREATE TABLE items AS
	SELECT i AS id, CASE WHEN i <= 3 THEN 9 ELSE i % 2 END AS tenant, ARRAY[i, 0]::real[] AS v
	FROM generate_series(1, 4000) i;
	CREATE INDEX ON items USING finger (v);
	CREATE INDEX ON items (tenant);
	CREATE TABLE keyed AS TABLE items;
	CREATE INDEX ON keyed USING finger (tenant, v);
	ANALYZE items, keyed;
}

teardown { DROP TABLE items, keyed; }

session writer
setup		{ BEGIN; }
step leave	{ UPDATE items SET tenant = 0 WHERE id = 2; UPDATE keyed SET tenant = 0 WHERE id = 2; }
step shift	{ UPDATE items SET v = ARRAY[2.5, 0] WHERE id = 2; UPDATE keyed SET v = ARRAY[2.5, 0] WHERE id = 2; }
step commit	{ COMMIT; }

session locker
step filter
{
	SELECT id, v <-> ARRAY[0, 0] AS d FROM items WHERE tenant = (SELECT 9) ORDER BY d LIMIT 5 FOR UPDATE;
}
step key
{
	SELECT id, v <-> ARRAY[0, 0] AS d FROM keyed WHERE tenant = (SELECT 9) ORDER BY d LIMIT 5 FOR UPDATE;
}
step counts	{ SELECT node_reads, swept_nodes, rows_returned FROM finger_last_scan(); }

permutation leave filter commit counts
permutation shift filter commit counts
permutation leave key commit counts
permutation shift key commit counts
