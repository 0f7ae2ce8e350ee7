# After a random history and a VACUUM, an index is as good as a new one, or says that it is not.
# With FINGER_STRESS=1 there are 40 histories.
use strict;
use warnings;

use Finger::Live qw(shape rows);
use List::Util qw(shuffle);
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

my $node = Finger::Live->launch('main');
my $pictures = $node->load_pool(6000);
my $vacuum = 'VACUUM (INDEX_CLEANUP ON) t;';

sub mapped { return "array(SELECT ($_[0])::real FROM unnest(v) WITH ORDINALITY u(x, i))"; }
sub constant { return "array_fill(($_[0])::real, '{$pictures->{dims}}')"; }

# Each takes the rows of the pool that are its own, as a FROM clause.
my %events = (
	'in order' => sub { "INSERT INTO t SELECT id, v $_[0] ORDER BY v <-> @{[ constant(0) ]};" },
	drift => sub { "INSERT INTO t SELECT id, @{[ mapped('x + i % 14 * 6') ]} $_[0];" },
	scale => sub { "INSERT INTO t SELECT id, @{[ mapped('x / 4') ]} $_[0];" },
	outliers => sub { "INSERT INTO t SELECT id, @{[ mapped('x * CASE WHEN id % 100 = 0 THEN 1000 ELSE 1 END') ]} $_[0];" },
	placeholders => sub {
		"INSERT INTO t SELECT id, @{[ constant(0) ]} $_[0]; UPDATE t SET v = p.v FROM (SELECT * $_[0]) p WHERE t.id = p.id AND t.id % 50 > 0;";
	},
	copies => sub { "INSERT INTO t SELECT id, v FROM (SELECT * $_[0]) p, generate_series(1, 1 + (id % 40 = 0)::int * 30);" },
	revisions => sub {
		"INSERT INTO t SELECT id, @{[ mapped('x + hashint8(i * 100 + g) % 100 / 50.0') ]}
		FROM (SELECT * $_[0] LIMIT 15) p, generate_series(1, 40) g ORDER BY id;";
	},
	'mass delete' => sub { "DELETE FROM t WHERE id % 10 < 8; INSERT INTO t SELECT id, v $_[0]; $vacuum" });

for my $seed (1 .. ($ENV{FINGER_STRESS} ? 40 : 3))
{
	srand $seed;
	my @history = (shuffle sort keys %events)[ 0 .. 4 ];
	my $built = $seed % 2;
	my $name = join ', ', $built ? 'built' : 'empty', @history;
	my $first = 'INSERT INTO t SELECT * FROM pool WHERE id > 4800;';

	$node->create($pictures, $built ? $first : '', 'UNLOGGED');
	$node->sql(join '', $built ? () : $first,
		map { $events{ $history[$_] }->("FROM pool WHERE id / 600 = $_") } 0 .. $#history);

	# Queries are like the rows that are left, and are taken out of them.
	$node->sql("DROP TABLE IF EXISTS asked; CREATE TABLE asked (v real[]);
		WITH gone AS (DELETE FROM t WHERE hashint8(id) % 16 = 0 RETURNING id, v)
		INSERT INTO asked SELECT DISTINCT ON (id) v FROM gone ORDER BY id, v");
	$node->vacuums_clean($pictures, "$name: sound");
	my $advice = $node->index_info->{reindex_reason};
	my $worn = $node->measure($pictures, 'SELECT v FROM asked', ef_search => 16);

	$node->sql('REINDEX INDEX t_v');
	my $fresh = $node->measure($pictures, 'SELECT v FROM asked', ef_search => 16);
	note "$name: recall $worn->{recall} for $worn->{node_reads} reads; rebuilt, $fresh->{recall} for $fresh->{node_reads}; $advice";
	cmp_ok($worn->{recall}, '>=', $fresh->{recall} - 0.02, "$name: recall of a build");
	ok($advice || $worn->{node_reads} <= 1.3 * $fresh->{node_reads}, "$name: reads of a build, or advice");
	is($node->index_info->{reindex_reason}, '', "$name: no advice for a new index");
}

# Revisions of documents that have nothing in common, one document after another.
my $shape = shape(64, 'cosine');
$node->create($shape, '', 'UNLOGGED');
$node->sql("INSERT INTO t SELECT d, array(SELECT x + y / 100 FROM unnest(vec(d, 64), vec(1000 * d + r, 64)) u(x, y))::real[]
	FROM generate_series(1, 120) d, generate_series(1, 40) r ORDER BY d");
is($node->measure($shape, 'SELECT vec(d, 64) FROM generate_series(1, 120) d', k => 1, ef_search => 40)->{recall},
	1, 'each group of near copies is found');

sub advice_logged { return scalar(() = slurp_file($node->logfile) =~ /LOG: .*"t_v" would be better .*far from the centre/g); }

$shape = shape(32, 'l2', 'm = 4, ef_construction = 8');
$node->create($shape, "INSERT INTO t SELECT g, @{[ mapped('100 * x + 100') ]} FROM generate_series(1, 1100) g, vec(g, 32) v;");
my $logged = advice_logged();
for my $round (1, 2)
{
	$node->sql("UPDATE t SET v = vec(id * $round, 32); $vacuum");
	$node->sql(rows($shape, 2000 * $round, 2000 * $round + 300) . $vacuum);
	is($node->index_info->{reindex_reason}, 'the rows lie far from the centre', "rescaled, round $round: REINDEX is advised");
	is(advice_logged(), $logged + 1, "rescaled, round $round: VACUUM has said so once");
}
cmp_ok($node->sql("SELECT recall FROM finger_recall('t_v', samples => 20)"), '>=', 0.98, 'rescaled: the answers are right');
$node->sql('REINDEX INDEX t_v');
is($node->index_info->{reindex_reason}, '', 'REINDEX is the cure');

sub is_like_a_build
{
	my ($name) = @_;
	my @asked = ($shape, 'SELECT vec(-g, 64) FROM generate_series(1, 100) g');
	my $worn = $node->measure(@asked);

	$node->sql('REINDEX INDEX t_v');
	my $fresh = $node->measure(@asked);
	cmp_ok($worn->{recall}, '>=', $fresh->{recall} - 0.02, "$name: recall of a build, at the defaults");
	cmp_ok($worn->{node_reads}, '<=', 1.3 * $fresh->{node_reads}, "$name: and its reads");
	return;
}

# The centre is left a thousand times as far from the rows as they are from each other.
$shape = shape(64, 'l2');
$node->create($shape, "INSERT INTO t SELECT g, @{[ mapped('100 * x + 400') ]} FROM generate_series(1, 2500) g, vec(g, 64) v;");
$node->sql("UPDATE t SET v = vec(id, 64); $vacuum");
is_like_a_build('rescaled');

# With so few bits to a code, theory's calibration is far too careful.
$node->create($shape, '', 'UNLOGGED');
$node->sql('INSERT INTO t SELECT g, vec(g, 64) FROM generate_series(1, 2500) g; ANALYZE t');
is_like_a_build('made before its rows');

done_testing();
