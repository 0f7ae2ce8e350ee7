# A streaming standby, which compares each page that it replays with the primary's.
use strict;
use warnings;

use Finger::Live qw(%ALL_SHAPES same_key rows);
use Finger::Live::Workload;
use Test::More;

my $primary = Finger::Live->launch(
	'primary',
	allows_streaming => 1,
	checksums => 1,
	conf => "wal_consistency_checking = generic\nwal_keep_size = 1GB\nmax_standby_streaming_delay = -1");
$primary->backup('base');
my $standby = Finger::Live->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

sub catch_up { return $primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush')); }

# The same pages give the same rows for the same reads, and the same counts.
sub agree
{
	my ($shape, $name) = @_;
	my $questions = "SET enable_seqscan = off; SET finger.ef_search = 4;"
	  . join('', map {
		"SELECT id FROM t @{[ same_key($shape, $_) ]} ORDER BY v $shape->{op} vec($_, $shape->{dims}) LIMIT 3; SELECT finger_last_scan();"
	  } 1 .. 5)
	  . "SELECT misread('t_v', '$shape->{op}', vec(0, $shape->{dims})), finger_check('t_v', true), finger_index_info('t_v')";

	# VACUUM has no commit that would flush its WAL.
	$primary->sql("SELECT pg_logical_emit_message(true, '', '')");
	catch_up();
	my $answers = $standby->sql($questions);
	ok($answers eq $primary->sql($questions) && $answers =~ /^0\|/m, "$name: the standby agrees") or diag $answers;
	return;
}

my $vacuum = 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;';
for my $key (sort keys %ALL_SHAPES)
{
	my $shape = $ALL_SHAPES{$key};
	my $n = $shape->{dims} > 2000 ? 40 : 200;

	$primary->create($shape, rows($shape, 1, $n));
	agree($shape, "$key, built");
	$primary->sql(rows($shape, $n + 1, 1.25 * $n) . rows($shape, 1001, 1030, 1) . rows($shape, -5, -1, 'NULL'));
	agree($shape, "$key, inserted");
	$primary->sql("DELETE FROM t WHERE id % 4 = 0 OR id > 1000; $vacuum" . rows($shape, 2001, 2005));
	agree($shape, "$key, vacuumed and reused");
	$primary->sql('TRUNCATE t;' . rows($shape, 1, 10));
	agree($shape, "$key, truncated");
}

# Pages of the directory are split, joined, freed and used again.
$primary->create($ALL_SHAPES{few_keys}, rows($ALL_SHAPES{few_keys}, 1, 50));
for my $change (rows($ALL_SHAPES{few_keys}, 51, 800, 'NULL'), "DELETE FROM t WHERE id > 100; $vacuum",
	rows($ALL_SHAPES{few_keys}, 101, 500, 'NULL'))
{
	$primary->sql($change);
	agree($ALL_SHAPES{few_keys}, 'the directory changes');
}

# The rows are dead before the cursor's snapshot, so their removal is no conflict.
my $shape = $ALL_SHAPES{straddling};
$primary->create($shape, rows($shape, 1, 300) . rows($shape, 301, 400, 1));
$primary->sql('DELETE FROM t WHERE id % 2 = 0 OR id > 310; VACUUM (INDEX_CLEANUP OFF, TRUNCATE OFF) t');
agree($shape, 'before the cursor');
$standby->append_conf('postgresql.conf', 'hot_standby_feedback = on');
$standby->restart;

my $expected = $primary->sql('SELECT id FROM t ORDER BY id');
my $reader = $standby->session;
my $read = $reader->query_safe(
	"SET enable_seqscan = off; SET finger.ordering = relaxed; SET finger.ef_search = 10;
		SET finger.cursors = approximate; BEGIN;
	DECLARE c CURSOR FOR SELECT id FROM t ORDER BY v <=> vec(2, $shape->{dims}); FETCH 3 c");
is($reader->query_safe('SELECT node_reads > 0, swept_nodes FROM finger_last_scan()'), 't|0', 'the cursor is in the graph');
$primary->await('backend_xmin IS NOT NULL FROM pg_stat_replication');

$primary->sql("DELETE FROM t WHERE id % 3 = 0; $vacuum");
my $free = $primary->index_info->{free_slots};
$primary->sql(rows($shape, 1001, 1100));
cmp_ok($primary->index_info->{free_slots}, '<=', $free - 100, 'the primary reuses slots');
catch_up();
$read .= "\n" . $reader->query_safe('FETCH ALL c; COMMIT');
is(join("\n", sort { $a <=> $b } split /\n/, $read), $expected, 'the cursor returns its rows, once each');
$reader->quit;
agree($shape, 'after the cursor');

# Searches and the checker beside replay.  A slot holds the standby's xmin without gaps.
$primary->sql("SELECT pg_create_physical_replication_slot('standby', true)");
$standby->append_conf('postgresql.conf', "primary_slot_name = standby\nwal_receiver_status_interval = 1s");
$standby->restart;
$primary->await('xmin IS NOT NULL FROM pg_replication_slots');
for my $key (qw(many_keys l2))
{
	$shape = $ALL_SHAPES{$key};
	create_busy_table($primary, $shape);
	catch_up();
	my $writers = start_workload($primary, $shape, options => '--client 3 --transactions 600 --random-seed 1',
		without => [qw(search drain check)]);
	my $readers = start_workload($standby, $shape, options => '--client 2 --transactions 400 --random-seed 2',
		only => [qw(search drain check)]);
	is(finish_workload($writers), '', "$key: writers on the primary");
	is(finish_workload($readers), '', "$key: readers on the standby");
	agree($shape, "$key: after the workload");
}

$primary->sql('CREATE UNLOGGED TABLE u AS SELECT * FROM t; CREATE INDEX u_v ON u USING finger (v)');
catch_up();
like($standby->error("SELECT finger_check('u_v')"), qr/0A000: cannot access unlogged index/, 'an unlogged index is refused');

$primary->stop;
$standby->promote;
$standby->sql(rows($shape, 1001, 1300) . 'INSERT INTO u SELECT * FROM t WHERE id > 1000');
$standby->vacuums_clean($shape, 'promoted: inserts and VACUUM work');
is($standby->measure($shape, 'SELECT v FROM t WHERE id > 1250', k => 1, ef_search => 20)->{recall}, 1, 'the new rows are found');
is($standby->sql("SELECT rows FROM finger_check('u_v', true)"), 300, 'the unlogged index starts empty');

done_testing();
