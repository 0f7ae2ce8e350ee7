# Writes and VACUUM keep to their memory, however many indexes or slots there are.
use strict;
use warnings;

use Finger::Live qw(shape rows);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = Finger::Live->launch('main');

# The bytes that the backend holds at the last row of one INSERT into every partition.
my $partitions = 100;

sub held_by_insert
{
	my ($using) = @_;

	$node->sql(
		"DROP TABLE IF EXISTS parted;
		CREATE TABLE parted (id int, v real[], held bigint) PARTITION BY LIST ((id % $partitions));
		SELECT format('CREATE TABLE part_%s PARTITION OF parted FOR VALUES IN (%1\$s)', g)
		FROM generate_series(0, $partitions - 1) g \\gexec
		CREATE INDEX ON parted USING $using;");
	$node->sql(
		"INSERT INTO parted SELECT g, vec(g, 12),
			CASE g WHEN 1000 THEN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts) END
		FROM generate_series(1, 1000) g");
	return $node->sql('SELECT max(held) FROM parted');
}

my $excess = (held_by_insert('finger (v real_l2_ops)') - held_by_insert('btree (id)')) / $partitions;
cmp_ok($excess, '<', 32 * 1024, "an index costs a statement $excess bytes more than a B-tree");

SKIP:
{
	skip 'maintenance_work_mem cannot be made small enough before 17', 1 if $node->pg_version < 17;

	# Enough slots for each of VACUUM's sets to outgrow its share of 64 kB, and some chains of copies.
	my $shape = shape(4, 'l2', 'm = 6');
	my $load = rows($shape, 1, 70_000) . rows($shape, 70_001, 71_000, 'g % 10');
	my @after;

	# The memory, the limit on files, and how many sets spill.  With 64 kB the dead rows come in
	# several rounds, so the first round and the cleanup each make their sets.
	for my $case ([ '64MB', -1, 0 ], [ '64kB', -1, 10 ], [ '64kB', '1kB', 0 ])
	{
		my ($memory, $limit, $spills) = @$case;
		my $name = "maintenance_work_mem = '$memory'; SET temp_file_limit = '$limit'";

		$node->create($shape, "SET max_parallel_maintenance_workers = 0; $load", 'UNLOGGED');
		$node->sql('DELETE FROM t WHERE id % 40 < 2');

		my $start = -s $node->logfile;
		$node->sql("SET $name; SET log_temp_files = 0; VACUUM (INDEX_CLEANUP ON) t");
		my $files = () = slurp_file($node->logfile, $start) =~ /temporary file: path/g;

		is($files, $spills, "$name: $spills sets of slots spill");
		push @after, $node->is_sound($shape, "$name: sound", dead_rows => 0, dead_nodes => 0, stale_edges => 0);
	}
	is_deeply($after[1], $after[2], 'the outcome does not depend on whether the sets spill');

	# A node that is mended in two rounds may find other heirs than in one.
	my ($ample, $short) = map { delete $_->{edges} } @after;
	is_deeply($after[1], $after[0], 'nor, but for the edges, on the memory');
	cmp_ok(abs($short - $ample), '<', $ample / 10_000, 'and those are as many');
}

done_testing();
