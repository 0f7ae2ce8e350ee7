# A build in parts shows its progress, stops cleanly at any step, and survives a crash after its commit.
use strict;
use warnings;

use Finger::Live qw(shape rows);
use Test::More;

my $ROWS = 3000;

my $node = Finger::Live->launch('main', conf => "wal_level = replica\nmax_wal_size = 1GB");
my $shape = shape(12, 'l2', 'm = 8, ef_construction = 16');
my $build = "SET client_min_messages = warning; SET maintenance_work_mem = '1MB'; REINDEX INDEX t_v";
my @phases = (
	'dividing rows', 'loading vectors', 'linking graph', 'storing part',
	'training basis', 'projecting vectors', 'encoding edges', 'joining parts', 'writing pages');
my $workers = q{FROM pg_stat_activity WHERE backend_type = 'parallel worker'};

$node->create($shape, rows($shape, 1, $ROWS) . 'ALTER TABLE t SET (parallel_workers = 2);');

sub leaves_no_file
{
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is($node->sql('SELECT count(*) FROM pg_ls_tmpdir()'), 0, "$_[0]: no file is left");
	return;
}

for my $phase (@phases)
{
	like($node->error("SET finger.test_cancel_at = '$phase'; $build"), qr/57014/, "a cancel while $phase");
	leaves_no_file($phase);

	# There are no workers during training.
	next if $phase eq 'training basis';
	my $resume = $node->pause($phase, $build);

	is($node->sql('SELECT phase, tuples_total >= 3000 FROM pg_stat_progress_create_index'),
		"building index: $phase|t", "progress shows $phase");
	$node->await("count(*) = 2 $workers AND wait_event_type = 'Extension'");
	$node->sql("SELECT pg_terminate_backend(min(pid), 60000) $workers");
	like($resume->(), qr/ERROR:  terminating .* due to administrator command/, "a worker is killed while $phase");
	leaves_no_file($phase);
}

# Each file in turn is the one that does not fit.
my $limit = 64;
for (; my $error = $node->error("SET temp_file_limit = $limit; $build"); $limit *= 2)
{
	like($error, qr/53400.*temp_file_limit/, "$limit kB of temporary files are too few");
	leaves_no_file("$limit kB");
}
cmp_ok($limit, '>=', 2048, 'all files count against temp_file_limit');
leaves_no_file('a build that ends');

SKIP:
{
	skip 'there is no /proc', 1 unless -r '/proc/self/io';
	my $calls = q{SELECT substring(pg_read_file('/proc/self/io') FROM 'syscr: (\d+)')};

	# Each part is read in long runs, and so is the table's copy, which settles the precision.
	$node->sql('CREATE TABLE many AS SELECT vec(g, 48) AS v FROM generate_series(1, 30000) g');
	my ($before, $after) = split /\n/, $node->sql(
		"SET maintenance_work_mem = '3MB'; SET max_parallel_maintenance_workers = 0; $calls;
		 CREATE INDEX ON many USING finger (v) WITH (m = 4, ef_construction = 8); $calls");
	cmp_ok($after - $before, '<=', 30000 / 2, 'a build in parts makes fewer read calls than it has rows');
}

# Workers log the pages that they write, and no checkpoint follows.
$node->sql(rows($shape, $ROWS + 1, $ROWS + 50, 1) . rows($shape, $ROWS + 51, $ROWS + 60, 'NULL') . $build);
$node->stop('immediate');
$node->start;
$node->is_sound($shape, 'the WAL has all of the index', rows => $ROWS + 60);

done_testing();
