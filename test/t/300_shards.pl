# A table partitioned over three postgres_fdw shards, set up as in docs/scaling.md.
use strict;
use warnings;

use Finger::Deployment;
use Test::More;

my $head = Finger::Deployment->launch('head');
my @shards = map { Finger::Deployment->launch("shard$_") } 0 .. 2;

$head->sql(
	'CREATE EXTENSION postgres_fdw;
	CREATE TABLE items (id integer, v real[]) PARTITION BY HASH (id)');
for my $n (0 .. 2)
{
	my ($host, $port) = ($shards[$n]->host, $shards[$n]->port);

	# A view is read over the same connection as the table, so it shows that connection's scan.
	$shards[$n]->sql(
		'CREATE TABLE items (id integer, v real[]);
		CREATE VIEW last_scan AS SELECT * FROM finger_last_scan()');
	$head->sql(
		"CREATE SERVER shard$n FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '$host', port '$port', dbname 'postgres', extensions 'finger',
			fetch_size '20', batch_size '500', options '-c finger.ef_search=60');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$n;
		CREATE FOREIGN TABLE items_$n PARTITION OF items FOR VALUES WITH (MODULUS 3, REMAINDER $n)
			SERVER shard$n OPTIONS (table_name 'items');
		CREATE SCHEMA shard$n;
		IMPORT FOREIGN SCHEMA public LIMIT TO (last_scan) FROM SERVER shard$n INTO shard$n");
}
$head->sql(
	'CREATE TABLE whole AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 6000) i;
	INSERT INTO items TABLE whole;
	ANALYZE items;
	CREATE VIEW scans AS TABLE shard0.last_scan UNION ALL TABLE shard1.last_scan UNION ALL TABLE shard2.last_scan');
$_->sql('CREATE INDEX ON items USING finger (v); ANALYZE items') for @shards;

my $query = $head->sql('SELECT quote_literal(sample_vector(0, 32))');
my $searched = 'SELECT count(*) FROM scans WHERE node_reads > 0 AND estimates > node_reads AND swept_nodes = 0';

my $plan = $head->sql("EXPLAIN (VERBOSE, COSTS OFF) SELECT id FROM items ORDER BY v <-> $query LIMIT 10");
like($plan, qr/Merge Append/, 'the shards are merged');
unlike($plan, qr/->  Sort/, 'nothing is sorted here');
is(scalar(() = $plan =~ /Remote SQL: .* ORDER BY .*<->/g), 3, 'each shard gets the ORDER BY');

my %queries = (
	'a literal' => "SELECT id FROM %s ORDER BY v <-> $query LIMIT 10",
	'several fetches' => "SELECT id FROM %s ORDER BY v <-> $query LIMIT 90",
	'a filter' => "SELECT id FROM %s WHERE id > 3000 ORDER BY v <-> $query LIMIT 10",
	'a subquery' => 'SELECT id FROM %s ORDER BY v <-> (SELECT v FROM whole WHERE id = 7) LIMIT 10');
for my $name (sort keys %queries)
{
	my $exact = $head->sql(sprintf $queries{$name}, 'whole');

	is($head->sql(sprintf($queries{$name}, 'items') . "; $searched"),
		"$exact\n3", "$name: the exact answer, from a search on each shard");
}

is( $head->sql(
		"SET plan_cache_mode = force_generic_plan;
		PREPARE nearest AS SELECT id FROM items ORDER BY v <-> \$1 LIMIT 10;
		EXECUTE nearest($query); $searched"),
	$head->sql(sprintf $queries{'a literal'}, 'whole') . "\n3",
	'and so with a parameter');

is( $head->sql(
		"SELECT cardinality(ids_of(\$\$SELECT id FROM items ORDER BY v <-> $query LIMIT 10\$\$));
		SELECT DISTINCT ef_search, rows_returned < 40 FROM scans"),
	"10\n60|t",
	"the server's options set the look-ahead, and stop each shard after one fetch");

my $ten = "SELECT cardinality(ids_of(\$\$SELECT id FROM items ORDER BY v <-> $query LIMIT 10\$\$))";
is($head->sql("SET postgres_fdw.application_name = 'shop'; $ten; $searched"),
	"10\n3", 'the shards search under another application_name too');

$head->sql("ALTER SERVER shard0 OPTIONS (SET options '-c finger.cursors=exact')");
is($head->sql("$ten; $searched"), "10\n2", 'but not one whose cursors are exact');

done_testing();
