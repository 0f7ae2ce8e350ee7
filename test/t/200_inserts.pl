# Inserts: into an empty index, from another distribution, and side by side.
use strict;
use warnings;

use Finger::Live qw(%SHAPES shape rows);
use Test::More;

my $node = Finger::Live->launch('main');
my $pictures = $node->load_pool(6300);
my $queries = 'SELECT v FROM pool WHERE id > 6000';
my $load = 'INSERT INTO t SELECT * FROM pool WHERE id <= 4000;';

# A look-ahead that is to these few rows what the default is to a large table.
my @search = (ef_search => 10);

$node->create($pictures, $load);
my $fresh = $node->measure($pictures, $queries, @search);
cmp_ok($fresh->{recall}, '>=', 0.98, 'a fresh build has recall');

sub rivals_build
{
	my ($name) = @_;
	my $loaded = $node->measure($pictures, $queries, @search);

	note explain $name, $loaded, $fresh;
	is(join(' ', @{ $node->index_info }{qw(basis trained)}), 'random false', "$name: random basis");
	cmp_ok($loaded->{recall}, '>=', $fresh->{recall} - 0.01, "$name: recall of a build");
	cmp_ok($loaded->{node_reads}, '<=', 1.5 * $fresh->{node_reads}, "$name: reads of a build");
	$node->is_sound($pictures, "$name: sound", rows => 4000, stale_edges => 0);
	return;
}

$node->sql("TRUNCATE t; $load");
rivals_build('loaded after TRUNCATE');

# pgbench gives each client its number, and lets them all go at once.
sub insert_side_by_side
{
	my ($name, $insert) = @_;
	my $script = $node->basedir . '/' . $name =~ s/\W/_/gr;

	PostgreSQL::Test::Utils::append_to_file($script, $insert);
	$node->command_ok([ qw(pgbench --no-vacuum --client 8 --transactions 1 --file), $script ], $name);
	return;
}

$node->create($pictures);
insert_side_by_side('eight writers, empty index',
	'INSERT INTO t SELECT * FROM pool WHERE id <= 4000 AND id % 8 = :client_id;');
rivals_build('loaded by eight writers');

# Rows that the basis and the centre know nothing of.
$node->sql('REINDEX INDEX t_v');
my %shifts = (
	'negatives' => '255 - x',
	'a distant region' => 'x + 5000',
	'one small region' => '40 + x / 100');
for my $shift (sort keys %shifts)
{
	my $shifted = "array(SELECT ($shifts{$shift})::real FROM unnest(v) x)";

	insert_side_by_side("eight writers, $shift",
		"INSERT INTO t SELECT id, $shifted FROM pool WHERE id BETWEEN 4001 AND 4800 AND id % 8 = :client_id;");
	cmp_ok($node->measure($pictures, "SELECT $shifted FROM pool WHERE id > 6250")->{recall},
		'>=', 0.98, "$shift: found");
}
cmp_ok($node->measure($pictures, "$queries LIMIT 50")->{recall}, '>=', 0.98, 'the old rows are still found');

# To these queries the small region is nearer than all but a few rows, so it draws their descent.
my $beside = "$queries ORDER BY v <-> array_fill(40::real, '{$pictures->{dims}}') LIMIT 100";
cmp_ok($node->measure($pictures, $beside)->{recall}, '>=', 0.985, 'also beside the small region');
$node->is_sound($pictures, 'shifted rows: sound', rows => 6400);

for my $key (sort keys %SHAPES)
{
	my $shape = $SHAPES{$key};
	my $count = $shape->{dims} > 2000 ? 64 : 320;

	$node->create($shape);
	insert_side_by_side("eight writers, $key",
		rows($shape, 1 . " + :client_id * $count / 8", "(:client_id + 1) * $count / 8"));
	$node->sql("INSERT INTO t VALUES (-1, NULL), (-2, array_fill(0, '{$shape->{dims}}'))");
	my $before = $node->is_sound($shape, "$key: sound", rows => $count + 2, stale_edges => 0);
	cmp_ok(
		$node->measure($shape, 'SELECT v FROM t WHERE id BETWEEN 1 AND 30', k => 1, ef_search => 7)->{recall},
		'>=', 0.9, "$key: rows find themselves");

	# An index on the column that changes rules out HOT.  The versions outgrow their nodes.
	$node->sql('CREATE INDEX ON t (note); UPDATE t SET note = 1;'
		  . "UPDATE t SET note = note + 1 WHERE id <= 8;" x 20);
	$node->is_sound($shape, "$key: UPDATE adds no nodes or edges",
		%$before{qw(nodes edges)}, rows => 2 * ($count + 2) + 200);
	$node->vacuums_clean($shape, "$key: nor does its VACUUM take any", %$before{qw(nodes edges)});
}

# A backend with no idea where room is must not look through the index for it.
my $shape = $SHAPES{l2};
$node->create($shape, rows($shape, 1, 10000));
$node->sql('DELETE FROM t WHERE id % 1000 = 0; VACUUM (INDEX_CLEANUP ON) t');
my $size = $node->index_size;
my $most = 0;
for my $id (10001 .. 10010)
{
	my $fetched = $node->sql("BEGIN; SET finger.test_level = 0; @{[ rows($shape, $id, $id) ]}
		SELECT pg_stat_get_xact_blocks_fetched('t_v'::regclass); COMMIT");
	$most = $fetched if $fetched > $most;
}
is($node->index_size, $size, 'new backends find the few free slots');
cmp_ok($most, '<', $size / 8192 / 2, 'without reading the index');
$node->is_sound($shape, 'reused slots: sound', rows => 10000);

# An UPDATE that leaves the vector alone need not have a copy of it in the index.
sub blocks_for
{
	return $node->sql("BEGIN; $_[0]; SELECT pg_stat_get_xact_blocks_fetched('t_live'::regclass); COMMIT");
}

$node->sql('DROP INDEX t_v; CREATE INDEX t_live ON t USING finger (v) WHERE id > 50');
cmp_ok(blocks_for('UPDATE t SET id = id + 20000 WHERE id <= 50'), '<', 1.3 * blocks_for(rows($shape, 30001, 30050)),
	'a row that enters a partial index costs what an insert does');

$node->create($shape, rows($shape, 1, 100));
$node->sql(rows($shape, 1, 8000, 1));
$size = $node->index_size;
$node->create($shape, rows($shape, 1, 100));
insert_side_by_side('eight writers, one vector', rows($shape, 1, 1000, 1));
cmp_ok($node->index_size, '<=', 1.1 * $size + 8 * 8192, 'they need hardly more pages than one');
$node->is_sound($shape, 'one vector: sound', nodes => 100, rows => 8100);

done_testing();
