# NULL and zero vectors, as rows and as queries, and tables with next to no rows.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server();
my $shape = embedding(40);
my $zero = join ',', (0) x 40;
my @rows = map { ($_, rand() < 0.2 ? undef : (), rand() < 0.2 ? $zero : ()) } draw($shape, 2000);

load('queries', draw($shape, 10));
load('odd', undef, $zero, draw($shape, 1));

for my $metric (@METRICS)
{
	my $operator = $OPERATOR{$metric};
	my $all = ranking($metric, 'items', '');

	load('items', @rows[ 0 .. 1999 ]);
	create_index('items', $metric);
	append_rows('items', @rows[ 2000 .. $#rows ]);

	answers("$all LIMIT 10", "$metric: among NULL and zero rows");
	answers($all, "$metric: which come where a sort puts them",
		rows => scalar @rows, by => 'sweep', exact => 1, over => 'queries LIMIT 2');
	answers($all, "$metric: also after a search",
		rows => scalar @rows, cursor => 1, by => 'codes, then sweep', recall => 0.995);
	answers(ranking($metric, 'items WHERE v IS NULL', ''), "$metric: every NULL row",
		over => 'queries LIMIT 1', by => 'index', exact => 1);
	answers($all, "$metric: a NULL, a zero and an ordinary query, drained",
		over => 'odd WHERE v IS NOT NULL', before => 'SET finger.ef_search = 1000',
		by => 'index', exact => 1);

	# A NULL that the planner can see needs no scan at all.
	is( sql("SET enable_seqscan = off;
			 SELECT count(*) FROM (SELECT FROM items ORDER BY v $operator NULL::$TYPE LIMIT 50) r"),
		50, "$metric: a NULL constant");

	for my $query ("NULL::$TYPE", literal($zero))
	{
		my $kind = $query =~ /NULL/ ? 'NULL' : 'zero';
		my $prepared = "SET plan_cache_mode = force_generic_plan; PREPARE q($TYPE) AS
			SELECT count(DISTINCT id), array_agg(d) FROM ($all) r(id, d)";
		my $found = sql(
			"SET enable_seqscan = off; SET finger.ef_search = 1000; $prepared; EXECUTE q($query);
			 SELECT rows_returned FROM finger_last_scan()");

		is($found, sql("SET enable_indexscan = off; $prepared; EXECUTE q($query)") . "\n" . @rows,
			"$metric: a $kind parameter");
	}

	answers(
		"SELECT o.id * 10000 + n.id, n.d FROM (SELECT * FROM odd UNION ALL SELECT 9, \$1) o,
			LATERAL (SELECT id, v $operator o.v FROM items ORDER BY 2 LIMIT 5) n(id, d)",
		"$metric: NULL and zero from LATERAL rows",
		over => 'queries LIMIT 1', rows => 20, exact => 1, relaxed => 1, recall => 0);

	my %small = (
		'no rows' => [],
		'one row' => [ $rows[0] ],
		'only NULLs' => [ (undef) x 2000 ],
		'only zeros' => [ ($zero) x 2000 ],
		'one of each' => [ undef, $zero, $rows[0] ]);
	for my $name (sort keys %small)
	{
		my $count = @{ $small{$name} };
		my @expect = (over => 'odd WHERE v IS NOT NULL', by => 'index', exact => 1);

		load('items', @{ $small{$name} });
		create_index('items', $metric);
		answers($all, "$metric, built on $name", rows => $count, @expect);
		sql('TRUNCATE items');
		append_rows('items', @{ $small{$name} }, @rows[ 0 .. 9 ]);
		answers($all, "$metric, ten inserted after $name", rows => $count + 10, @expect);
	}
}

done_testing();
