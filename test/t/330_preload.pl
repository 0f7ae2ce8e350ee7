# Preloading is not needed, and does no harm.
use strict;
use warnings;

use Finger::Deployment;
use Test::More;

my $node = Finger::Deployment->launch('main');
my $query = 'SELECT id FROM items WHERE v <-> sample_vector(0, 32) < 9 ORDER BY v <-> sample_vector(0, 32) LIMIT 5';

$node->sql(
	'CREATE TABLE items AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 2000) i;
	CREATE INDEX items_finger ON items USING finger (v);
	ANALYZE items');
my $plan = $node->sql("EXPLAIN (VERBOSE, COSTS OFF) $query");
like($plan, qr/Custom Scan \(finger\)/, "a connection's first query has the planner's hook");

# The other two modules hook into the planner and the executor, and lie on either side of ours.
$node->append_conf(
	'postgresql.conf', "
	shared_preload_libraries = 'pg_stat_statements, finger, auto_explain'
	auto_explain.log_min_duration = 0
	finger.ef_search = 77");
$node->restart;

is($node->sql("EXPLAIN (VERBOSE, COSTS OFF) $query") =~ s/\nQuery Identifier.*//r, $plan, 'the plan is the same');
is($node->sql("SELECT setting, source FROM pg_settings WHERE name = 'finger.ef_search'"),
	'77|configuration file', 'settings exist from the start');
$node->sql(
	'ALTER TABLE items SET (parallel_workers = 1);
	REINDEX INDEX items_finger;
	INSERT INTO items VALUES (0, sample_vector(0, 32));
	DELETE FROM items WHERE id % 100 = 1;
	VACUUM items');
$node->answers_ok($query, 'items_finger', 'a build, writes and a search work');

$node->sql("CREATE EXTENSION pg_stat_statements; $query");
is($node->sql("SELECT calls, rows FROM pg_stat_statements WHERE toplevel AND query LIKE 'SELECT id FROM items%'"),
	'1|5', "other modules' hooks still run");

is($node->safe_psql('template1', 'SELECT relname FROM pg_class WHERE oid >= 1259 ORDER BY oid LIMIT 1'),
	'pg_class', 'a database without the extension works');

done_testing();
