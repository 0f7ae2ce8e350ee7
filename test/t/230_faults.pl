# Fail at the first step and check, then at the second and check, and so on.
use strict;
use warnings;

use File::Find ();
use Finger::Live qw(shape keyed);
use Test::More;

my $node = Finger::Live->launch('main');
my $session = $node->session(on_error_stop => 0);
my $vacuum = 'VACUUM (INDEX_CLEANUP ON) t;';
my %failed_at;

# Returns what went wrong, or nothing.  Once a later VACUUM has cleaned up, no
# node may be cut off and nothing may be left over.
sub damage
{
	my ($shape, $more) = @_;
	my $check = "SELECT misread('t_v', '$shape->{op}', (SELECT v FROM source WHERE id = 1))";
	my $answer = $session->query(
		"$check FROM finger_check('t_v', true);
		$more $vacuum
		$check, rows - (SELECT count(*) FROM t), dead_nodes, unreachable_nodes, unanchored_nodes
		FROM finger_check('t_v', true);
		DELETE FROM t; $vacuum
		SELECT nodes + upper_nodes + dead_nodes + rows + levels FROM finger_index_info('t_v')");

	return $answer eq "0\n0|0|0|0|0\n0" && $session->{stderr} eq '' ? () : "$answer $session->{stderr}";
}

# The ids are those of the rows of "source", which has each vector ready.
sub take { return "INSERT INTO t SELECT * FROM source WHERE id BETWEEN $_[0] AND $_[1];"; }
sub repeat { return "INSERT INTO t SELECT source.* FROM source, generate_series(1, $_[1]) WHERE id = $_[0];"; }

sub fail_each_step
{
	my ($shape, $name, $setup, $statement) = @_;
	my @damage;
	my $step = 0;

	while (1)
	{
		$step++;
		$session->query_safe("TRUNCATE t; $setup");
		$session->query("SET finger.test_fail_at = $step; $statement; RESET finger.test_fail_at; RESET finger.test_level");
		my ($error, $point) = ($session->{stderr}, $session->{stderr} =~ /injected failure at test point "(.*)"/);

		$session->{stderr} = '';
		push @damage, $error if $error && !$point;
		push @damage, map { "step $step, " . ($point // 'the end') . ": $_" } damage($shape, take(41, 42));
		$session->{stderr} = '';
		last unless $point;
		$failed_at{$point}++;
	}
	ok($step > 1 && !@damage, "$shape->{name}: $name, $step steps") or diag join "\n", @damage;
	return;
}

my $tall = 'SET finger.test_level = 2;';
my $flat = 'SET finger.test_level = 0;';

for my $shape (shape(12, 'l2', 'm = 4'), shape(1536, 'cosine', 'm = 3, code = int8'),
	shape(16000, 'ip', 'm = 2, precision = single, rank = 64, basis = random'),
	keyed(shape(20, 'l2', 'm = 4'), 'id % 2'), keyed(shape(12000, 'ip', 'm = 2, precision = single, code = none'), 'id % 2'))
{
	my $n = $shape->{dims} > 2000 ? 6 : 20;

	$node->create($shape);
	$session->query_safe(
		"DROP TABLE IF EXISTS source; CREATE TABLE source (LIKE t INCLUDING STORAGE);
		INSERT INTO source SELECT g, vec(g, $shape->{dims}) FROM generate_series(1, 42) g");

	fail_each_step($shape, 'the first row', $tall, take(1, 1));
	fail_each_step($shape, 'a new entry point', $flat . take(1, 2) . 'SET finger.test_level = 1;' . take(3, $n) . $tall,
		take(30, 30));
	fail_each_step($shape, 'a row in a used slot', $flat . take(1, $n) . "DELETE FROM t WHERE id < 3; $vacuum",
		take(30, 30));
	fail_each_step($shape, 'copies', $flat . take(1, 2), repeat(1, 20));
	fail_each_step($shape, 'VACUUM of the entry point',
		$tall . take(1, 2) . $flat . take(3, $n) . repeat(3, 20) . 'DELETE FROM t WHERE id IN (1, 3);', $vacuum);
	next if $shape->{dims} > 100;

	fail_each_step($shape, 'VACUUM of all', $tall . take(1, 6) . repeat(1, 200) . 'DELETE FROM t;', $vacuum);
	fail_each_step($shape, 'NULLs', '', 'INSERT INTO t SELECT generate_series(1, ' . ($shape->{key} ? 700 : 3000) . ')');

	# A build that fails leaves the old index.
	fail_each_step($shape, 'REINDEX', take(1, 30) . repeat(1, 20), 'REINDEX INDEX t_v');
}

# So that no point drops out of these cases unnoticed.  Only scans, which change nothing, pass the two left out.
my %points;
File::Find::find(
	sub { $points{$_}++ for /\.[ch]$/ ? PostgreSQL::Test::Utils::slurp_file($_) =~ /FINGER_TEST_POINT\("(.*?)"\)/g : () },
	'src');
ok(delete $points{$_}, "the sources have the test point \"$_\"") for qw(search sweep);
ok(scalar %points, 'and others');
is(join(' ', grep { !$failed_at{$_} } sort keys %points), '', 'each test point has failed');

$session->quit;
done_testing();
