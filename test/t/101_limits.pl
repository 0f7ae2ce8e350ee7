# A scan goes on for as long as the executor asks for rows.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $ROWS = 16_000;

start_server('finger.ef_search = 100');
my $shape = embedding(40);
load('items', draw($shape, $ROWS));
load('queries', draw($shape, 20));
my @few = (over => 'queries LIMIT 2');

for my $metric (@METRICS)
{
	my $all = ranking($metric, 'items', '');

	# With so little look-ahead, on so poor a graph, many rows are found late.
	my $hasty = 'SET finger.ef_search = 1; SET finger.margin = 0';
	create_index('items', $metric, 'm = 4, ef_construction = 8');
	my $strict = answers($all, "$metric: strict, with late rows",
		before => $hasty, cursor => 1, by => 'codes, then sweep', @few);
	cmp_ok($strict->{rows_skipped}, '>', 0, "$metric: strict skips the late rows");
	sql("DROP INDEX items_$metric");

	create_index('items', $metric);
	answers("$all LIMIT 41", "$metric: LIMIT 41", rows => 41);
	answers("$all LIMIT 1001", "$metric: LIMIT 1001", rows => 1001, @few);
	answers("$all LIMIT 10000", "$metric: LIMIT 10000",
		rows => 10_000, by => 'sweep', exact => 1, @few);
	answers("$all LIMIT 200 OFFSET 300", "$metric: OFFSET", rows => 200, @few);
	answers($all, "$metric: no LIMIT", rows => $ROWS, by => 'sweep', exact => 1, @few);
	answers($all, "$metric: an approximate cursor read to its end",
		rows => $ROWS, cursor => 1, by => 'codes, then sweep', recall => 0.995, @few);

	for my $mode (qw(deferred paper plain))
	{
		my $relaxed = answers($all, "$metric, $mode: relaxed gives each row once",
			before => "$hasty; SET finger.search = $mode; SET finger.ordering = relaxed",
			cursor => 1, relaxed => 1, rows => $ROWS, recall => 1, by => 'index', over => 'queries LIMIT 1');
		is($relaxed->{searches} + $relaxed->{sweeps}, 2, "$metric, $mode: by search and sweep");
	}
	answers("$all LIMIT 300", "$metric: under a LIMIT, relaxed is in order too",
		before => "$hasty; SET finger.ordering = relaxed", rows => 300, recall => 0.8, @few);
}

answers(ranking('l2', 'items', 'LIMIT 5000'), 'the least work_mem',
	before => "SET work_mem = '64kB'", by => 'sweep', exact => 1, @few);
answers(ranking('l2', 'items'), 'a look-ahead near the size of the table',
	before => 'SET finger.ef_search = 10000', by => 'sweep', exact => 1, @few);

is( sql(qq{
		SET enable_seqscan = off;
		SET finger.cursors = approximate;
		BEGIN;
		DECLARE a CURSOR FOR SELECT id FROM items ORDER BY v <-> (SELECT v FROM items WHERE id = 1);
		DECLARE b CURSOR FOR SELECT id FROM items ORDER BY v <-> (SELECT v FROM items WHERE id = 2);
		FETCH a; FETCH b; MOVE 500 a; MOVE ALL b; MOVE 500 a;
		SELECT rows_returned BETWEEN 1001 AND 1100, swept_nodes FROM finger_last_scan()}),
	"1\n2\nt|0", 'two cursors on one index keep apart');

done_testing();
