# Recall on data that is not a tidy embedding, with the default settings.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $ROWS = 2000;

start_server();

sub lognormal
{
	my ($deviation) = @_;
	return sub { exp $deviation * (gaussian(1)->())[0] };
}

# The options of a case:
#   sorted   the rows come in the order of their first coordinate
#   ties     metrics under which the rows lie within rounding of each other, or are equal;
#            a search that ends among ties rightly turns to a sweep
#   only     the one metric that the case is hard for
#   queries  how many, if the recall is too near its floor for the usual few to tell
#   extreme  the rounding of the operator matters, so the case runs on each type
my @cases = (
	[ 'two dimensions', uniform(2), ties => 'cosine' ],
	[ 'sorted, in three dimensions', gaussian(3), sorted => 1 ],
	[ 'Gaussian noise', gaussian(128) ],
	[ 'rank two', low_rank(48, 2, 0), ties => 'cosine' ],
	[ 'tight clusters', clusters(gaussian(40), 12, 1e-4), ties => 'ip cosine', extreme => 1 ],
	[ 'sorted clusters', clusters(gaussian(16), 12, 1e-2), sorted => 1, ties => 'cosine' ],
	[ 'far from the origin', mapped(embedding(40), sub { $_ + 1e6 }),
		ties => 'ip cosine', extreme => 1 ],
	[ 'very small values', scaled(embedding(40), sub { 1e-30 }), extreme => 1 ],
	[ 'very large values', scaled(embedding(40), sub { 1e30 }), extreme => 1 ],
	[ 'mixed norms', scaled(embedding(40), lognormal(4)), ties => 'l2', extreme => 1 ],
	[ 'mixed scales', mapped(gaussian(40), sub { $_ * 10**($_[0] % 8 - 4) }) ],
	[ 'one column that dwarfs the rest', mapped(embedding(32), sub { $_[0] ? $_ : 1e6 * int rand 3 }),
		ties => 'ip cosine', queries => 400 ],
	[ 'outliers', with_outliers(embedding(40), 0.01, 1e6), ties => 'l2 ip' ],
	[ 'a few rows near the origin', with_outliers(gaussian(128), 0.002, 1e-3), only => 'l2' ],
	[ 'noise of mixed norms', scaled(gaussian(128), lognormal(0.5)), only => 'l2' ],
	[ 'noise of two lengths', scaled(gaussian(32), sub { rand() < 0.5 ? 1 : 30 }), only => 'l2' ],
	[ 'noise of very mixed norms', scaled(gaussian(64), lognormal(1)), only => 'l2' ],
	[ 'a grid', mapped(uniform(4), sub { 1 + int 12 * $_ }) ],
	[ 'three ones among zeros', sparse(48, 3), ties => 'l2 ip cosine' ]);

for my $number (0 .. $#cases)
{
	my ($name, $shape, %option) = @{ $cases[$number] };
	next if $TYPE eq 'vector' && !$option{extreme};

	srand $number;
	my @rows = draw($shape, $ROWS);
	@rows = map { $_->[1] } sort { $a->[0] <=> $b->[0] } map { [ /([^,]+)/, $_ ] } @rows
	  if $option{sorted};
	load('queries', draw($shape, $option{queries} // 20));

	for my $how (qw(built inserted))
	{
		# Inserts are slow, so the metrics take turns.
		my @metrics = $option{only} // ($how eq 'built' ? @METRICS : $METRICS[ $number % 3 ]);

		create_table('items');
		append_rows('items', @rows) if $how eq 'built';
		sql(join ';', map { index_sql('items', $_) } @metrics);
		append_rows('items', @rows) if $how eq 'inserted';

		for my $metric (@metrics)
		{
			my $top = ranking($metric, 'items');
			my $by = ($option{ties} // '') =~ /$metric/ ? 'codes first' : 'codes';

			# In single precision, squares of these overflow or underflow.
			$by = 'index' if $TYPE eq 'vector' && $name =~ /values/;

			my $c = answers($top, "$name, $how, $metric", by => $by);
			answers($top, 'and with more look-ahead',
				before => 'SET finger.ef_search = 240', recall => 0.99, by => $by)
			  if $c->{recall} < 1;
		}
	}
}

done_testing();
