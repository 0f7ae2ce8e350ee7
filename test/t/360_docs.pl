# The SQL of the README and of each page runs, block after block, and its searches use an index.
use strict;
use warnings;

use Finger::Deployment;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = Finger::Deployment->create('main');
$node->start;

my $has_pgvector = $node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'");

sub needs_pgvector { return $_[0] =~ /pgvector|::vector|\bdocs\b/; }

# A search is followed by its plan, the exact answer and the index's own, with marks between them.
sub with_proofs
{
	my ($block) = @_;

	return $block =~ s{^((?:SELECT|WITH) (?=[^;]*<[-=~]>)[^;]*);}{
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

		like($plan, qr/Custom Scan \(finger\).*Node Reads: \d/s, "$name uses an index");
		ok($exact ne '' && $found eq $exact, "$name gives the exact answer") or diag $found, $exact;
		like($plan, qr/Node Reads: [1-9]\d*\n\s*Estimates: [1-9]\d*\n\s*Rechecks/, "$name is answered by the graph")
		  if $file eq 'README.md';
	}
	return $searches;
}

cmp_ok(run_page('postgres', 'README.md'), '>=', 2, 'the README has searches');

for my $file (grep { slurp_file($_) =~ /^```sql$/m } glob 'docs/*.md')
{
	$node->safe_psql('template1', 'DROP DATABASE IF EXISTS page; CREATE DATABASE page TEMPLATE postgres');
	run_page('page', $file);
}

done_testing();
