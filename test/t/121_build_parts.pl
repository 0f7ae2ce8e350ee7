# A build in parts gives a sound index, and as good a one, for every kind of data and option.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $node = start_server('max_parallel_maintenance_workers = 2');

# Returns how many parts there were.
sub build_in_parts
{
	my ($create, $settings) = @_;

	$node->psql(
		'postgres',
		"SET maintenance_work_mem = '2500kB'; SET max_parallel_maintenance_workers = 0; @{[ $settings // '' ]};
		 SET client_min_messages = debug1; $create",
		stderr => \my $messages, on_error_die => 1);
	return scalar(() = $messages =~ /build: storing part/g);
}

sub is_sound
{
	my ($index, $rows, $name) = @_;
	my $found = row("SELECT * FROM finger_check('$index', true)");

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is("@$found{qw(rows unreachable_nodes unanchored_nodes stale_edges)}", "$rows 0 0 0", "$name: sound");
	return;
}

# At one look-ahead, parts must find as much as a build in memory does.
sub as_good
{
	my ($metric, $create, $name, %option) = @_;
	my $top = $option{query} // ranking($metric, 'items');
	my $narrow = 'SET finger.ef_search = 16';

	sql("DROP INDEX IF EXISTS items_$metric; SET max_parallel_maintenance_workers = 0; $create");
	my $ample = compare($top, before => $narrow);
	sql("DROP INDEX items_$metric");
	cmp_ok(build_in_parts($create, $option{settings}), '>=', $option{parts} // 4, "$name: there are parts");
	is_sound("items_$metric", sql('SELECT count(*) FROM items'), $name);
	my $parted = answers($top, $name, before => $narrow, by => $option{by}, recall => $ample->{recall} - 0.03);
	cmp_ok($parted->{node_reads}, '<=', 1.25 * $ample->{node_reads}, "$name: in about as many reads");
	sql("DROP INDEX items_$metric");
	return;
}

sub load_shape
{
	my ($shape, $rows) = @_;

	load('queries', draw($shape, 60));
	load('items', draw($shape, $rows));
	sql('ALTER TABLE items SET (parallel_workers = 2)');
	return;
}

my $workers = "SET max_parallel_maintenance_workers = 2; SET maintenance_work_mem = '4MB'";

load_shape(embedding(40), 6000);
as_good('l2', index_sql('items', 'l2'), 'with workers', settings => $workers);
as_good('cosine', index_sql('items', 'cosine', 'code = int8, rank = 24, precision = single'), 'int8 codes');
as_good('l2', index_sql('items', 'l2', 'code = none, precision = int8'), 'no codes', by => 'graph');
as_good('l1', index_sql('items', 'l1'), 'L1', by => 'graph');
as_good('l2', index_sql('items', 'l2'), 'parts that do not fit either',
	settings => "$workers; SET maintenance_work_mem = '1MB'");

# With four edges a quarter of the rows reach level 1, which is then cut too.
cmp_ok(build_in_parts(index_sql('items', 'l2', 'm = 2'), "SET maintenance_work_mem = '1MB'"),
	'>=', 10, 'two levels are in pieces');
is_sound('items_l2', 6000, 'two levels in pieces');

load_shape(scaled(embedding(40), sub { exp(2 * rand) }), 6000);
as_good($_, index_sql('items', $_), "$_ on mixed lengths", by => 'graph') for 'ip', 'l2';

# No row is near to one of another cluster, and the table has one cluster after another.
load_shape(clusters(gaussian(24), 12, 0.02), 6000);
sql('CREATE INDEX by_topic ON items ((v[1])); CLUSTER items USING by_topic; DROP INDEX by_topic');
as_good('l2', index_sql('items', 'l2'), 'sorted clusters');
as_good('l2', index_sql('items', 'l2'), 'rows from several clusters',
	query => ranking('l2', 'items', 'LIMIT 600'), by => 'codes first');

# More copies of one vector than a part has room for.
load_shape(embedding(40), 4000);
sql('INSERT INTO items (id, v) SELECT 4000 + g, (SELECT v FROM items WHERE id = 1) FROM generate_series(1, 4000) g');
build_in_parts(index_sql('items', 'l2'));
is_sound('items_l2', 8000, 'copies');
cmp_ok(sql("SELECT nodes FROM finger_index_info('items_l2')"), '<=', 4010, 'which share a node in each piece');
answers(ranking('l2', 'items'), 'and hide no other rows', by => 'codes first');

# The least memory, and vectors so long that few centres fit in it.
load('items', draw(sparse(2100, 30), 1));
sql('INSERT INTO items (id, v) SELECT g, (ARRAY[sin(g), cos(g * 1.7), sin(g * 0.37)]::real[] || v)[:2100] FROM items, generate_series(2, 6000) g');
cmp_ok(build_in_parts(index_sql('items', 'l2', 'm = 4, ef_construction = 8, precision = single, code = int8, rank = 8'),
		"SET maintenance_work_mem = '1MB'"), '>=', 2, 'long vectors: there are parts');
is_sound('items_l2', 6000, 'long vectors');

# A key that is cut, between keys that share parts.
load_shape(embedding(40), 7000);
sql(q{ALTER TABLE items ADD tenant int;
	  UPDATE items SET tenant = CASE WHEN id <= 4000 THEN 0 WHEN id <= 5000 THEN -1 ELSE id / 3 END; ANALYZE items});
for my $settings ('', $workers)
{
	sql('DROP INDEX IF EXISTS keyed');
	cmp_ok(build_in_parts('CREATE INDEX keyed ON items USING finger (tenant, v)', $settings), '>=', 6, 'keys: there are parts');
	is_sound('keyed', 7000, 'keys');
	answers(ranking('l2', "items WHERE tenant = $_"), "keys: tenant $_") for 0, -1;
	my $small = compare(ranking('l2', 'items WHERE tenant = 2000'), before => 'SET enable_seqscan = off');
	is("@$small{qw(rows sweeps same_ids)}", '180 60 1', 'keys: a small tenant is swept');
}

done_testing();
