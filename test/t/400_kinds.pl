# Vectors of bytes, edges without codes, and L1.
use strict;
use warnings;

use Finger::Kinds;
use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server();
$OPERATOR{l1} = '<+>';

my $shape = embedding(48);
load('source', draw($shape, 3000));
load('queries', draw($shape, 10));

for (
	[ l2 => 'precision = int8', 'int8 sign' ],
	[ ip => 'precision = int8', 'int8 sign' ],
	[ cosine => 'precision = int8, code = none', 'int8 none' ],
	[ ip => 'precision = int16, code = none', 'int16 none' ],
	[ l1 => '', 'int8 sign' ],
	[ l1 => 'precision = int8, code = none', 'int8 none' ])
{
	my ($metric, $options, $info) = @$_;

	exercise(class => "real_${metric}_ops", operator => $OPERATOR{$metric},
		options => $options, info => "$metric $info");
}

# No setting can ask for codes that are not there.
answers(ranking('l1', 'items'), "finger.search = $_ without codes",
	before => "SET finger.search = $_", by => 'graph')
  for qw(deferred paper);

# Where a few coordinates decide L2 and not L1, codes would mislead, and come only on request.
load('items', draw(mapped(embedding(100), sub { $_[0] < 4 ? 12 * (rand() - 0.5) : $_ / 3 }), 1000));
for ([ '', 'none' ], [ 'code = sign', 'sign' ], [ 'rank = 64', 'sign' ])
{
	create_index('items', 'l1', $_->[0]);
	is(sql(q{SELECT code FROM finger_index_info('items_l1'); DROP INDEX items_l1}),
		$_->[1], "L1 far from L2, WITH ($_->[0])");
}

# Order and distances are the operator's, however coarse a byte is for the data.
sub pick { return $_[ rand @_ ]; }

for my $seed (1 .. 12)
{
	srand $seed;
	my $metric = (qw(l1 l2 ip cosine))[ $seed % 4 ];
	my $options = 'precision = ' . ($metric eq 'l1' && $seed > 4 ? pick('int16', 'single') : 'int8')
	  . ', code = ' . pick('sign', 'int8', 'none');
	my $dims = pick(1, 3, 16, 33, 100);
	my $scale = 10**pick(-42, -22, 0, 0, 19, 30);
	my $offset = pick(0, 0, 1, 1e3);
	my $base = pick(gaussian($dims), mapped(uniform($dims), sub { int $_ * 256 }));
	my $drawn = scaled(mapped($base, sub { $_ + $offset }), sub { $scale });
	my @rows = draw($drawn, 400);

	load('items', @rows[ 0 .. 299 ]);
	create_index('items', $metric, $options);
	append_rows('items', @rows[ 300 .. 399 ]);
	load('queries', @rows[ 0, 350 ], draw($drawn, 1), draw(gaussian($dims), 1));
	sql("SELECT FROM finger_check('items_$metric', heapallindexed => true)");
	answers(ranking($metric, 'items', 'LIMIT 399'),
		"seed $seed: $metric, $options, $dims dimensions, scale $scale, offset $offset",
		by => 'index', exact => 1);
}

# pgvector's HNSW takes half a page for each row of 768 dimensions.
load('items', draw(gaussian(768), 1200));
for ([ 'precision = int8, basis = random', 0.7 ], [ 'precision = int8, code = none', 0.27 ])
{
	my ($options, $share) = @$_;

	create_index('items', 'cosine', $options);

	# The metapage, the model and the last extent do not grow with the rows.
	cmp_ok(sql(q{SELECT (pg_relation_size('items_cosine') / 8192 - 4) / 600.0}),
		'<=', $share, "$options: size at 768 dimensions");
	sql('DROP INDEX items_cosine');
}

done_testing();
