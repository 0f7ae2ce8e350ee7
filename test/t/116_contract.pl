# Seeded queries of many shapes, on indexes of many kinds, against the exact plan.
# FINGER_TRIALS sets how many each index gets, and FINGER_SEED which.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Contract;
use Test::More;

my $TRIALS = $ENV{FINGER_TRIALS} // 108;
my $seed = $ENV{FINGER_SEED} // 0;

start_trials();

my $bits = '(binary_quantize(v) || binary_quantize(v + (SELECT v FROM asks WHERE id = 1)))::bit(40)';
my @indexes = $TYPE eq 'vector'
  ? ({ operator => '<=>', columns => 'tenant, v vector_cosine_ops' },
	{ operator => '<->', columns => 'tenant, lang, v vector_l2_ops' },
	{ operator => '<~>', columns => 'v bit_hamming_ops', value => $bits },
	{ operator => '<%>', columns => 'tenant, v bit_jaccard_ops', value => $bits })
  : ({ operator => '<->', columns => 'v' },
	{ operator => '<=>', columns => 'tenant, v real_cosine_ops' },
	{ operator => '<#>', columns => 'v real_ip_ops', options => 'code = none' },
	{ operator => '<->', columns => 'tenant, v', options => 'precision = int8' },
	{ operator => '<->', columns => 'tenant, lang, v' },
	{ operator => '<+>', columns => 'v real_l1_ops', options => 'precision = int8' },
	{ operator => '<->', columns => 'tenant, v', data => 'topics', focus => 'deep in many keys', share => 0.15 });

# This one is slow to build, and to read whole.
push @indexes,
  { operator => '<->', columns => 'tenant, lang, v', data => 'topics', tenant => 0,
	focus => 'all rows of lists on two keys', share => 0.02, exact => 1 }
  if $ENV{FINGER_TRIALS} && $TYPE ne 'vector';

my @focuses = map { ('', $_) } focuses();
my @results;
for my $index (@indexes)
{
	my $name = join ', ', "($index->{columns})", map { $index->{$_} // () } qw(options focus);

	make_tables(%$index);
	my @own = run_trials($seed, map { $index->{focus} // $focuses[ $_ % @focuses ] } 1 .. $TRIALS * ($index->{share} // 1));
	my @faults = grep { $_->{fault} } @own;
	my ($recall, $rows) = recall_of(@own);

	is(scalar @faults, 0, "$name: the contract holds in ${\ scalar @own} trials") or diag map { describe($_) . "\n\n" } @faults;
	cmp_ok($recall, '>=', 0.95, "$name: recall $recall of $rows rows") unless $index->{exact};
	push @results, @own;
	$seed += @own;
}

my (%ways, %plans, %families);
for my $result (@results)
{
	$ways{ $result->{way} // 'error' }++;
	$plans{$_}++ for @{ $result->{plans} // [] };
	push @{ $families{$_} }, $result for @{ $result->{tags} // [] };
}

cmp_ok($ways{$_} //= 0, '>=', @results / 50, "$ways{$_} queries went by $_") for 'search', 'sweep', 'switch', 'Index Scan';
ok($plans{$_} //= 0, "$plans{$_} plans had $_") for split /\n/, sql('SELECT name FROM plan_kinds ORDER BY 1');

# A family has fewer rows than an index, so chance has more say in its recall.  Those
# that need all rows are held to the exact answer instead.
for my $family (split /\n/, sql('SELECT DISTINCT unnest(tags) FROM choices ORDER BY 1'))
{
	my @members = @{ $families{$family} // [] };
	my ($recall, $rows) = recall_of(@members);

	ok(@members && ($recall >= 0.9 || ($rows == 0 && $family =~ /^(all rows|total)$/)),
		"$family: ${\ scalar @members} trials, recall $recall of $rows rows");
}

done_testing();
