# When a row is updated under FOR UPDATE, its new version is judged by the
# query's own threshold.  The bound that stopped the scan must neither reject
# nor admit it.

setup
{
	CREATE TABLE items AS SELECT i AS id, ARRAY[i, 0]::real[] AS v FROM generate_series(1, 2000) i;
	CREATE INDEX ON items USING finger (v);
	ANALYZE items;
}

teardown
{
	DROP TABLE items;
}

session writer
setup		{ BEGIN; }
step within	{ UPDATE items SET v = ARRAY[2.25, 0] WHERE id = 2; }
step beyond	{ UPDATE items SET v = ARRAY[50, 0] WHERE id = 2; }
step commit	{ COMMIT; }

session locker
step lock
{
	SELECT id, v FROM items WHERE v <-> ARRAY[0, 0] < 3.5
	ORDER BY v <-> ARRAY[0, 0] LIMIT 10 FOR UPDATE;
}
step counts	{ SELECT node_reads > 0 AS searched, rows_returned FROM finger_last_scan(); }

permutation within lock commit counts
permutation beyond lock commit counts
