# The SQL of the README and of each page runs, block after block, and its searches use an index.
use strict;
use warnings;

use Finger::Deployment;
use List::Util qw(min sum);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = Finger::Deployment->create('main');
$node->start;

my $has_pgvector = $node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'");

sub needs_pgvector { return $_[0] =~ /pgvector|::vector|\bdocs/; }

# A search is followed by its plan, the exact answer and the index's own, with marks between them.
sub with_proofs
{
	my ($block) = @_;

	return $block =~ s{^((?:SELECT|WITH) (?=[^;]*<[-=~]>)(?![^;]*finger_compare)[^;]*);}{
		\\echo search
		EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) $1;
		\\echo exact
		SET enable_indexscan = off; $1; RESET enable_indexscan;
		\\echo found
		$1;
		\\echo end
		}mgr;
}

sub run_page
{
	my ($database, $file) = @_;
	my $page = slurp_file($file);
	my $script = 'SET client_min_messages = warning;';
	my $searches = 0;

	while ($page =~ /^(?:<!-- tested in (\S+) -->\n)?```sql\n(.*?)^```$/msg)
	{
		my ($elsewhere, $block) = ($1, $2);

		if ($elsewhere)
		{
			ok(-e $elsewhere, "$file: $elsewhere has an example's test");
		}
		elsif ($has_pgvector || !needs_pgvector($block))
		{
			$script .= with_proofs($block);
		}
	}

	my ($status, $output, $errors) = $node->psql($database, $script);
	is("$status $errors", '0 ', "$file runs with no warning");
	while ($output =~ /^search\n(.*?)^exact\n(.*?)^found\n(.*?)^end$/msg)
	{
		my ($plan, $exact, $found) = ($1, $2, $3);
		my $name = "$file, search " . ++$searches;

		like($plan, qr/Custom Scan \(finger\).*(Node Reads: \d|Counts: withheld)/s, "$name uses an index");
		ok($exact ne '' && $found eq $exact, "$name gives the exact answer") or diag $found, $exact;
		like($plan, qr/Node Reads: [1-9]\d*\n\s*Estimates: [1-9]\d*\n\s*Rechecks/, "$name is answered by the graph")
		  if $file eq 'README.md';
	}
	like($output, qr/^t\|(10\|10\|)?1\|[\d.|]+$/m, "$file: finger_compare finds that the index gives the exact answer")
	  if $script =~ /finger_compare/;
	return $searches;
}

cmp_ok(run_page('postgres', 'README.md'), '>=', 2, 'the README has searches');

for my $file (grep { slurp_file($_) =~ /^```sql$/m } glob 'docs/*.md')
{
	$node->safe_psql('template1', 'DROP DATABASE IF EXISTS page; CREATE DATABASE page TEMPLATE postgres');
	run_page('page', $file);
}

# The recipes do what they are for.
my $recipes = slurp_file('docs/recipes.md');

sub recipe
{
	my ($heading) = @_;
	return ($recipes =~ /^## $heading\n(.*?)^## /ms)[0] =~ /^```sql\n(.*?);\n```$/msg;
}

$node->sql(($recipes =~ /^```sql\n(.*?)^```$/ms)[0] . (recipe('Late interaction'))[0]);
my $nearest = "FROM chunks ORDER BY (embedding <-> '{0.5, 0.5, 1}') + 0, id LIMIT";
$node->sql("INSERT INTO chunks SELECT -i, 0, '', embedding FROM (SELECT embedding $nearest 1 OFFSET 3) s, generate_series(1, 25) i");

my ($last, @paged) = ('-1, 0');
for (1 .. 4)
{
	my @rows = map { [ split /\|/ ] } split /\n/, $node->sql((recipe('Paging'))[0] =~ s/\(0\.3, 0\)/($last)/r);

	push @paged, map { $_->[0] } @rows;
	$last = "$rows[-1][1], $rows[-1][0]";
}
is(join("\n", @paged), $node->sql("SELECT id $nearest 40"), 'paging loses and repeats none of 26 copies');

my ($mmr) = recipe('Results that differ from each other');
my %vectors = map { my ($id, $v) = split /\|/; $id => [ split /,/, $v =~ tr/{}//dr ] } split /\n/,
  $node->sql("SELECT id, embedding $nearest 40");
my @picks;

sub apart { my ($x, $y) = @_; return sqrt sum map { ($x->[$_] - $y->[$_])**2 } 0 .. 2; }
while (@picks < 10)
{
	my %costs = map {
		my $v = $vectors{$_};
		$_ => apart($v, [ 0.5, 0.5, 1 ]) - (min(map { apart($v, $vectors{$_}) } @picks) // 0)
	} keys %vectors;

	delete @costs{@picks};
	push @picks, (sort { $costs{$a} <=> $costs{$b} || $a <=> $b } keys %costs)[0];
}
is($node->sql($mmr), join("\n", @picks), 'MMR picks by its definition');
is($node->sql($mmr =~ s/0\.5 \* c.distance - \(1 - 0\.5\)/1 * c.distance - (1 - 1)/r),
	$node->sql("SELECT id $nearest 10"), 'and with a weight of 1 the nearest rows');

my $maxsim = (recipe('Late interaction'))[1];
is($node->sql($maxsim), $node->sql($maxsim =~ s/LIMIT 50//r), 'late interaction finds the best of all documents');

done_testing();
