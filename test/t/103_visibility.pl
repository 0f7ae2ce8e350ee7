# Rows that a snapshot cannot see neither show nor use up the LIMIT.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $node = start_server('finger.ef_search = 100');
my $shape = embedding(40);
my @rows = draw($shape, 8000);
my ($centre) = draw($shape, 1);
my @centre = split /,/, $centre;
my $nearby = mapped($shape, sub { $centre[ $_[0] ] + $_ / 10 });

load('queries', draw($nearby, 10));

for my $metric (@METRICS)
{
	my $top = ranking($metric, 'items');
	my $around = "SELECT id FROM items ORDER BY (v $OPERATOR{$metric} " . literal($centre) . ') + 0';

	load('items', @rows);
	create_index('items', $metric);
	load('intruders', draw($nearby, 300));

	my $old = $node->background_psql('postgres');
	my $old_answer = "SELECT (found).ids, (found).distances, c.indexed, c.estimates > 0, c.hits >= 9
		FROM (SELECT v FROM queries LIMIT 1) p, index_answer('$top', v) found,
			compare(found, exact_answer('$top', v)) c";
	# The answers are compared row for row, so the search must miss none behind the intruders.
	$old->query_safe('SET finger.ef_search = 200; BEGIN ISOLATION LEVEL REPEATABLE READ');
	my $seen = $old->query_safe($old_answer);
	like($seen, qr/\|t\|t\|t$/, "$metric: the answer before any change");

	sql('BEGIN; INSERT INTO items (v) SELECT v FROM intruders; ROLLBACK');
	answers($top, "$metric: aborted rows around the query", rows => 10);

	sql("DELETE FROM items WHERE id IN ($around LIMIT 200)");
	answers($top, "$metric: the nearest 200 deleted", rows => 10, by => 'codes first');

	sql("DELETE FROM items WHERE id IN ($around LIMIT 1800)");
	answers($top, "$metric: the nearest 2000 deleted", rows => 10, by => 'codes first');

	sql("UPDATE items SET id = -id WHERE id IN ($around LIMIT 100)");
	answers($top, "$metric: old versions of updated rows", rows => 10, by => 'codes first');

	sql('INSERT INTO items (v) SELECT v FROM intruders; VACUUM items');
	is($old->query_safe($old_answer), $seen, "$metric: an old snapshot keeps its answer");
	$old->quit;

	sql('VACUUM items');
	answers($top, "$metric: after VACUUM", rows => 10);
}

done_testing();
