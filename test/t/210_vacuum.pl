# VACUUM keeps the graph as good, and the index as small, as a build would.
use strict;
use warnings;

use Finger::Live qw(%SHAPES shape rows);
use Test::More;

my $node = Finger::Live->launch('main');
my $count = 1200;
my $pictures = $node->load_pool(11 * $count + 300);
my $queries = "SELECT v FROM pool WHERE id > 11 * $count";

sub pool_rows { return "INSERT INTO t SELECT * FROM pool WHERE id BETWEEN $_[0] AND $_[1];"; }

# Ends with a rebuilt index.
sub rivals_build
{
	my ($name) = @_;
	my $counts = $node->is_sound($pictures, "$name: sound", rows => $count, dead_nodes => 0);
	my ($worn, $worn_size) = ($node->measure($pictures, $queries, ef_search => 10), $node->index_size);

	$node->sql('REINDEX INDEX t_v');
	my $fresh = $node->measure($pictures, $queries, ef_search => 10);
	note explain $name, $counts, $worn, $fresh, $worn_size / $node->index_size;
	cmp_ok($worn->{recall}, '>=', $fresh->{recall} - 0.01, "$name: recall of a build");
	cmp_ok($worn_size, '<=', 1.35 * $node->index_size, "$name: size of a build");
	cmp_ok($counts->{edges}, '>=', 0.95 * 32 * $count, "$name: edge lists are full");
	return;
}

# Shares of a tenth and a quarter, for VACUUM's light and its heavy repair.
$node->create($pictures, pool_rows(1, $count), 'UNLOGGED');
my $oldest = 1;
for my $share ((0.1) x 25, (0.25) x 30)
{
	my $next = $oldest + $share * $count;

	$node->sql("DELETE FROM t WHERE id < $next; VACUUM t;"
		  . pool_rows($oldest + $count, $next + $count - 1));
	$oldest = $next;
}
is($oldest, 10 * $count + 1, 'the rows have turned over ten times');
rivals_build('ten turnovers');

$node->sql('DELETE FROM t WHERE id % 2 = 0');
my $halved = $node->vacuums_clean($pictures, 'half deleted', stale_edges => 0);
cmp_ok($halved->{edges}, '>=', 0.95 * 32 * $count / 2, 'half deleted: edge lists are filled again');

$node->sql('DELETE FROM t WHERE id % 100 <> 1');
$node->vacuums_clean($pictures, '99% deleted', nodes => $count / 100, stale_edges => 0);
is($node->index_info->{reindex_reason}, 'most slots are free', '99% deleted: REINDEX is advised');
$node->sql(pool_rows(1, 0.99 * $count));
rivals_build('refilled from 1%');

$node->sql('DELETE FROM t');
$node->vacuums_clean($pictures, 'all deleted', nodes => 0, edges => 0);
is($node->index_info->{levels}, 0, 'all deleted: no entry point');
$node->sql(pool_rows(1, $count));
rivals_build('refilled from nothing');

for my $key (sort keys %SHAPES)
{
	my $shape = $SHAPES{$key};
	my $n = $shape->{dims} > 2000 ? 40 : 200;
	my $load = rows($shape, 1, $n) . rows($shape, $n + 1, $n + 40, 1) . rows($shape, -9, 0, 'NULL');

	$node->create($shape, $load);
	$node->sql('DELETE FROM t WHERE id % 20 = 0');
	$node->vacuums_clean($shape, "$key: a few deleted", stale_edges => 0);
	$node->sql('DELETE FROM t WHERE id % 3 > 0');
	$node->vacuums_clean($shape, "$key: most deleted", stale_edges => 0);
	$node->sql('DELETE FROM t');
	$node->vacuums_clean($shape, "$key: all deleted", nodes => 0);
	my $size = $node->index_size;
	$node->sql("SET finger.test_level = 0; $load");
	$node->is_sound($shape, "$key: refilled", nodes => $n);
	is($node->index_size, $size, "$key: in the same slots");
}

my $shape = $SHAPES{l2};

# Chains of copies and lists of NULLs, over several slots and pages.
my $crowd = rows($shape, 1, 3000, 7) . rows($shape, 3001, 6000, 'NULL');
$node->create($shape, $crowd);
my $size = $node->index_size;
$node->sql('DELETE FROM t WHERE id % 1000 < 900');
$node->vacuums_clean($shape, 'copies and NULLs thinned', rows => 600, nodes => 1);
is($node->sql("SELECT reltuples FROM pg_class WHERE oid = 't_v'::regclass"), 600, 'VACUUM counts the rows');
$node->sql("DELETE FROM t; VACUUM t; SET finger.test_level = 0; $crowd");
$node->is_sound($shape, 'copies and NULLs refilled', rows => 6000, nodes => 1);
is($node->index_size, $size, 'in the same pages');

# The blocks of the index that one VACUUM asks for.
sub vacuum_work
{
	my ($condition) = @_;
	my $blocks = "SELECT pg_stat_force_next_flush() \\gset\nSELECT pg_stat_get_blocks_fetched('t_v'::regclass);";
	my ($before, $after) = split /\n/,
	  $node->sql("DELETE FROM t WHERE $condition; $blocks VACUUM (INDEX_CLEANUP ON) t; $blocks");

	return $after - $before;
}

$node->create($shape, rows($shape, 1, 8000));
$node->await("NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid())");
my $pages = $node->index_size / 8192;
my ($one, $hundred) = map { vacuum_work($_) } 'id = 2', 'id % 80 = 0';
note "$pages pages; $one blocks for one row, $hundred for a hundred";
cmp_ok($one, '<', 5 * $pages, 'one dead row costs a few passes');
cmp_ok($hundred - $one, '<', 100 * 32 * 8, 'each further one costs a few reads for each of its edges');

# With the least budget and the longest delay, each pass would take minutes.
my $slow = "SET vacuum_cost_limit = 1; SET vacuum_cost_delay = '100ms';";
my $vacuum = 'VACUUM (INDEX_CLEANUP ON) t';
my $vacuuming = "FROM pg_stat_activity WHERE query LIKE 'VACUUM%' AND state = 'active'";

sub cancel_vacuum
{
	my ($wait_event) = @_;

	$node->await("count(pg_cancel_backend(pid)) > 0 $vacuuming AND wait_event = '$wait_event'");
	$node->await("count(*) = 0 $vacuuming");
	return;
}

sub cancel_at
{
	my ($point) = @_;
	my $resume = $node->pause($point, $vacuum);

	cancel_vacuum('advisory');
	like($resume->(), qr/canceling statement/, "cancelled at $point");
	$node->is_sound($shape, "cancelled at $point: sound");
	return;
}

# All pages of the table but one are visible, so the time goes to the index.
$node->sql('VACUUM t');
$node->sql('DELETE FROM t WHERE id = 3');
for my $case ([ 'vacuuming indexes', $vacuum ], [ 'cleaning up indexes', 'VACUUM t' ])
{
	my ($phase, $command) = @$case;
	my $session = $node->spawn("$slow $command", on_error_stop => 0);

	$node->await("EXISTS (SELECT FROM pg_stat_progress_vacuum WHERE phase = '$phase')");
	cancel_vacuum('VacuumDelay');
	$session->quit;
	like($session->{stderr}, qr/canceling statement due to user request.*\n.*index "t_v"/,
		"$phase: obeys the cost delay, and a cancel");

	# A plain VACUUM skips the removal of so few rows, but has the graph to mend.
	cancel_at('surveyed') if $phase eq 'vacuuming indexes';
}
$node->vacuums_clean($shape, 'after the slow VACUUMs');

# An insert into an index that VACUUM has emptied, and not yet cleaned up.
$node->create($shape, rows($shape, 1, 4000));
$node->sql('DELETE FROM t');
cancel_at('surveyed');
cmp_ok($node->sql('BEGIN;' . rows($shape, 1, 1) . "SELECT pg_stat_get_xact_blocks_fetched('t_v'::regclass); COMMIT"),
	'<', 100, 'the first insert after a mass delete does not read the index');

# Each VACUUM starts from what the cancelled one before it left.
$node->create($shape, rows($shape, 1, 1500) . rows($shape, 1501, 1800, 3));
$node->sql('DELETE FROM t WHERE id % 10 < 2 OR id > 1500');
cancel_at($_) for qw(remove-rows surveyed prune-chain kill-upper mend-edges renew-edges mended free-slot);
$node->vacuums_clean($shape, 'the next VACUUM finishes the job', nodes => 1200, stale_edges => 0);

done_testing();
