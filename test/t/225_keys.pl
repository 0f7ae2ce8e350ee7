# Writes with key columns: keys come and go, in any number and from many connections.
use strict;
use warnings;

use Finger::Live qw(shape keyed rows);
use Test::More;

my $node = Finger::Live->launch('main');
my $flat = 'SET finger.test_level = 0;';
my $vacuum = 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;';
my $shape = keyed(shape(20, 'l2'), 'id / 1000');

sub keys_counted { return $node->index_info->{keys}; }

# Equal vectors under different keys are different nodes, whether built or inserted.
$node->create($shape, rows($shape, 1, 600) . rows($shape, 1001, 1600, 'g - 1000'));
$node->sql(rows($shape, 2001, 2600, 'g - 2000') . rows($shape, 3000, 3000, 1) . rows($shape, 4000, 4001, 'NULL'));
$node->is_sound($shape, 'a graph for each key', nodes => 1801, rows => 1803, stale_edges => 0);
is(keys_counted(), 5, 'a key with only NULL vectors counts');
cmp_ok($node->measure($shape, 'SELECT v FROM t WHERE id < 3000 AND id % 20 = 0', k => 3, ef_search => 16)->{recall},
	'>=', 0.97, 'each graph finds its rows');

$node->sql('UPDATE t SET id = id + 4000 WHERE id BETWEEN 1000 AND 1999 OR id % 7 = 0 AND id < 1000; DELETE FROM t WHERE id = 3000');
$node->vacuums_clean($shape, 'rows move to other keys', nodes => 1800, stale_edges => 0);
is(keys_counted(), 4, 'keys go with their last rows');

# The first rows of a key, two at once and more meanwhile.
for my $point (qw(searched stored renew-edges claim-entry))
{
	$node->create($shape, rows($shape, 1, 20));
	my @inserts = map { $node->pause($point, 'SET finger.test_level = 1;' . rows($shape, $_, $_)) } 1001, 1002;
	$node->sql($vacuum . rows($shape, 1003, $point eq 'claim-entry' ? 1002 : 1010));
	is(join('', map { $_->() } @inserts), '', "first rows at $point: no error");
	$node->is_sound($shape, "first rows at $point: one graph", dead_rows => 0);
}

# An insert has chosen slots that VACUUM then frees, and another key takes for the same vectors.
for my $case ([ searched => 999 ], [ searched => 1 ], [ stored => 999 ], [ 'link-back' => 999 ], [ 'renew-edges' => 999 ])
{
	my ($point, $seed) = @$case;
	my $name = "slots pass to another key at $point, vector $seed";

	$node->create($shape);
	$node->sql('SET finger.test_level = 1;' . rows($shape, 1, 20) . 'DELETE FROM t');
	my $insert = $node->pause($point, 'SET finger.test_level = 1;' . rows($shape, 999, 999, $seed));
	$node->sql($vacuum . 'SET finger.test_level = 1;' . rows($shape, 1001, 1040, 'g - 1000'));
	is($insert->(), '', "$name: no error");
	$node->is_sound($shape, "$name: sound", nodes => 41, dead_rows => 0, stale_edges => 0);
}

# The second row of a key anchors the first, whenever the VACUUM of another key comes by.
for my $point (qw(searched stored link-back))
{
	$node->create($shape);
	$node->sql('SET finger.test_level = 0;' . rows($shape, 1, 1) . rows($shape, 1001, 1005) . 'DELETE FROM t WHERE id = 1005');
	my $insert = $node->pause($point, 'SET finger.test_level = 0;' . rows($shape, 2, 2));
	$node->sql($vacuum);
	is($insert->(), '', "a second row at $point: no error");
	$node->is_sound($shape, "a second row at $point: both are anchored", nodes => 6);
}

# A key gets a row as VACUUM is about to end it.
for my $point (qw(remove-rows surveyed mended free-slot))
{
	$node->create($shape, rows($shape, 1, 20) . rows($shape, 1001, 1005));
	$node->sql('DELETE FROM t WHERE id > 1000');
	my $resume = $node->pause($point, $vacuum);
	$node->sql(rows($shape, 1006, 1008));
	is($resume->(), '', "a dying key gets rows at $point: no error");
	$node->is_sound($shape, "a dying key gets rows at $point: sound", nodes => 23, dead_nodes => 0, stale_edges => 0);
}

# An insert finds the entry point dead, and offers its place to a node that VACUUM then frees.
{
	my $cancelled = sub { $node->error("LOAD 'finger'; SET finger.test_cancel_at = '$_[0]';\n$_[1]") };

	$node->create($shape, rows($shape, 1, 20));
	$node->sql('DELETE FROM t');
	like($cancelled->(surveyed => $vacuum), qr/57014/, 'all nodes are dead');
	like($cancelled->(stored => rows($shape, 21, 21)), qr/57014/, 'but for one that nothing leads to');
	my $insert = $node->pause('claim-entry', "SET finger.test_cancel_at = 'searched';" . rows($shape, 22, 22));
	$node->sql($vacuum);
	like($insert->(), qr/canceling statement/, 'the insert stops after its offer');
	is($node->index_info->{levels}, 0, 'a free slot does not become the entry point');
	$node->vacuums_clean($shape, 'the late offer: sound', nodes => 0);
}

# A key of one row has no edges, and needs none.
{
	my $shape = keyed(shape(20, 'l2'), 'id');

	$node->create($shape, rows($shape, 1, 300));
	$node->sql('DELETE FROM t WHERE id = 1');
	is($node->error("LOAD 'finger'; SET finger.test_cancel_at = 'renew-edges';\n$vacuum"), '',
		'VACUUM does not try to link keys of one row');
	$node->is_sound($shape, 'keys of one row: sound', nodes => 299, dead_nodes => 0);
}

# Enough records for a directory of three levels.  Rows without a vector are the cheapest.
sub blocks_for
{
	return $node->sql("BEGIN; $flat $_[0] SELECT pg_stat_get_xact_blocks_fetched('t_v'::regclass); ROLLBACK");
}

$shape = keyed(shape(20, 'l2'), 'note');
$node->create($shape, rows($shape, 1, 2), 'UNLOGGED');
my $few = blocks_for(rows($shape, 3, 3));
$node->sql('INSERT INTO t SELECT g, NULL, g FROM generate_series(1, 120000) g');
my $size = $node->index_size;
is(keys_counted(), 120001, 'many keys');
cmp_ok($size / 120000, '<', 48, 'each costs a few dozen bytes');
cmp_ok(blocks_for(rows($shape, 4, 4)), '<', 2 * $few, 'and makes the others little dearer');

for my $case ([ 'note % 10 > 0', 12002 ], [ 'note > 0', 2 ])
{
	$node->sql("DELETE FROM t WHERE $case->[0]; $vacuum");
	is($node->sql("SELECT rows FROM finger_check('t_v', true)"), $case->[1], "keys with $case->[0] go");
}
cmp_ok(blocks_for(rows($shape, 3, 3)), '<=', $few + 4, 'their pages are in nobody\'s way');
$node->sql('INSERT INTO t SELECT g, NULL, 7 FROM generate_series(1, 120000) g');
is($node->sql("SELECT rows FROM finger_check('t_v', true)"), 120003, 'one key takes their place');
is($node->index_size, $size, 'in the same pages');

done_testing();
