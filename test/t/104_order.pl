# Distance never falls from one row to the next.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server();

# Groups of rows that differ by about the rounding of a stored vector, or not at all.
my $shape = embedding(40);
my @rows = draw($shape, 2500);
for my $row (@rows[ 0 .. 99 ])
{
	my @v = split /,/, $row;
	my $gap = 10**-(3 + int rand 6);

	push @rows, draw(sub { map { $_ * (1 + $gap * (rand() - 0.5)) } @v }, 15);
}
load('items', @rows);
load('queries', @rows[ 0 .. 9 ], draw($shape, 10));
sql(qq{
	CREATE TABLE parts (id int, v $TYPE) PARTITION BY HASH (id);
	CREATE TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE part1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	INSERT INTO parts SELECT * FROM items UNION ALL VALUES (-1, NULL::$TYPE), (-2, NULL)});

for my $metric (@METRICS)
{
	create_index($_, $metric, 'precision = int16') for qw(items parts);

	my $c = answers(ranking($metric, 'items', 'LIMIT 60'), "$metric: near ties");
	cmp_ok($c->{rechecks}, '>', 0, "$metric: the operator put some in order");

	my $merged = ranking($metric, 'parts', 'LIMIT 60');
	answers($merged, "$metric: partitions");
	like(sql("SELECT (index_answer('$merged', v)).plan FROM queries LIMIT 1"),
		qr/Merge Append/, "$metric: are merged without a sort");
	answers(ranking($metric, 'parts', ''), "$metric: partitions, drained",
		by => 'sweep', exact => 1, over => 'queries LIMIT 2');

  SKIP:
	{
		skip 'no incremental sort over a distance before PostgreSQL 17', 1
		  if sql('SHOW server_version_num') < 170000;
		my $result = row(
			qq{SELECT bool_and(uses_finger(a) AND a.plan LIKE '%Incremental Sort%') AS planned,
					bool_and(a.ids = ARRAY(SELECT id FROM unnest(a.ids, a.distances) r(id, d)
										   ORDER BY d, id)) AS sorted,
					avg(c.same_ids::int) AS same, min(c.estimates) AS estimates
				FROM queries, format('%s', '@{[ ranking($metric, 'items', ', id LIMIT 30') ]}') q,
					index_answer(q, v) a, compare(a, exact_answer(q, v)) c});
		ok( $result->{planned} && $result->{sorted} && $result->{same} >= 0.9 && $result->{estimates},
			"$metric: ORDER BY distance, id") or diag explain $result;
	}
}

# A row that is nearer than the bound that the index gave it would come out of order.
sub pick { return $_[ rand @_ ]; }

my $searches = 0;
for my $seed (1 .. 36)
{
	srand $seed;
	my $metric = $METRICS[ $seed % 3 ];
	my $precision = $seed % 2 ? 'int16' : 'single';
	my $dims = pick(1, 2, 3, 7, 16, 33, 100);
	my $scale = 10**pick(-42, -30, -22, -12, -3, 0, 0, 4, 15, 19, 30);
	my $offset = pick(0, 0, 1, 1e3, 1e6);
	my $spread = pick(0, 0, 1, 6);
	my $levels = pick(0, 0, 2, 50);
	my $base = $levels ? mapped(uniform($dims), sub { int $_ * $levels }) : gaussian($dims);
	my $shape = scaled(mapped($base, sub { $_ + $offset }), sub { $scale * 10**-rand $spread });
	my @rows = draw($shape, 500);
	my $name = "seed $seed: $metric, $precision, $dims dimensions, scale $scale, offset $offset";

	load('items', @rows[ 0 .. 349 ]);
	create_index('items', $metric, "precision = $precision");
	append_rows('items', @rows[ 350 .. 499 ]);
	load('queries', @rows[ 0, 400 ], draw($shape, 2),
		draw(scaled(gaussian($dims), sub { $scale }), 1), draw(gaussian($dims), 1));

	my $all = ranking($metric, 'items', '');
	answers($all, "$name, swept", by => 'index', exact => 1);
	my $c = compare($all, cursor => 1, before => 'SET finger.ef_search = 8; SET finger.search = deferred');
	judge($c, "$name, searched", by => 'index', cursor => 1, recall => 0.9);
	$searches += $c->{coded_searches};
}
cmp_ok($searches, '>=', 36 * 6 / 2, 'most of those scans began in the graph');

done_testing();
