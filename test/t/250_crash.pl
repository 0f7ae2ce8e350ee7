# Immediate stops at random moments of builds, inserts and VACUUM.
# With FINGER_STRESS=1 there are 100 rounds.
use strict;
use warnings;

use Finger::Live qw(%ALL_SHAPES shape rows);
use Finger::Live::Workload;
use Test::More;

my @keys = sort keys %ALL_SHAPES;
my $rounds = $ENV{FINGER_STRESS} ? 100 : @keys;

# With small buffers, WAL and pages reach the files in the middle of changes.
my $node = Finger::Live->launch(
	'main',
	allows_streaming => 1,
	checksums => 1,
	conf => "shared_buffers = 4MB\nwal_buffers = 32kB");

srand 1;

# Returns once the server has written this much more WAL.
sub await_wal
{
	my ($bytes) = @_;

	$node->sql(
		"DO \$\$ DECLARE goal pg_lsn := pg_current_wal_insert_lsn() + $bytes;
		BEGIN WHILE pg_current_wal_insert_lsn() < goal LOOP END LOOP; END \$\$");
	return;
}

my $shape;
for my $round (0 .. $rounds - 1)
{
	# An index lives through several crashes, so that their effects can add up.
	my $key = $keys[ $round * @keys / $rounds ];
	create_busy_table($node, $shape = $ALL_SHAPES{$key}) if !$shape || $shape != $ALL_SHAPES{$key};

	# Rows that the workload leaves alone, and that are known to be committed.
	my $witnesses = $node->sql(rows($shape, -2 * $round - 2, -2 * $round - 1) . 'SELECT count(*) FROM t WHERE id < 0');
	my $activity = ('insert', 'VACUUM', 'build')[ $round % 3 ];
	my %repeated = (VACUUM => 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;', build => 'REINDEX INDEX t_v;');
	my $script = $node->basedir . "/$round.pgbench";
	my $workload = start_workload($node, $shape, options => "--client 3 --time 600 --random-seed $round",
		only => [qw(insert copy unordered abort update delete)]);
	my ($loop, $loop_output);

	await_wal(int rand 2_000_000);
	$node->sql('CHECKPOINT') if rand() < 0.5;
	if ($repeated{$activity})
	{
		PostgreSQL::Test::Utils::append_to_file($script, $repeated{$activity});
		$loop = IPC::Run::start([ 'pgbench', '--no-vacuum', '--time', 600, '--file', $script, $node->connstr('postgres') ],
			'>&', \$loop_output);
		$node->await("EXISTS (SELECT FROM pg_stat_activity WHERE query = '$repeated{$activity}')");
	}
	await_wal(200_000 + int rand 2_000_000);
	$node->stop('immediate');
	if ($loop)
	{
		$loop->finish;
		ok($loop_output =~ /aborted/ && $loop_output !~ /ERROR/, "round $round: only the crash ends the $activity")
		  or diag $loop_output;
	}
	unlike(finish_workload($workload), qr/ERROR/, "round $round: no error before the crash");

	$node->start;
	my $name = "round $round, $key, $activity";
	$node->is_sound($shape, "$name: every committed row is found", unreachable_nodes => undef, unanchored_nodes => undef);
	is($node->sql('SELECT count(*) FROM t WHERE id < 0'), $witnesses, "$name: commits have lasted");
	$node->vacuums_clean($shape, "$name: VACUUM cleans up") if $round % 2;
}

# Each phase of a build, on a table that has an index already.
$shape = $ALL_SHAPES{l2};
$node->create($shape, rows($shape, 1, 1200));
for my $phase ('encoding edges', 'measuring recall')
{
	my $file = $node->sql("SELECT pg_relation_filenode('t_v')");
	my $resume = $node->pause($phase, 'REINDEX INDEX t_v');

	$node->sql('CHECKPOINT');
	$node->stop('immediate');

	# The sessions may have gone with the server.
	eval { $resume->() };
	$node->start;
	is($node->sql("SELECT pg_relation_filenode('t_v')"), $file, "crash while $phase: the build did not finish");
	$node->is_sound($shape, "crash while $phase: the old index stands", rows => 1200);
}

done_testing();
