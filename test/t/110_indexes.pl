# Partial and expression indexes, and queries that a finger index must leave alone.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server();
my $shape = embedding(40);
my @rows = (draw($shape, 5000), undef, undef);
my $class = $TYPE eq 'vector' ? 'vector_l2_ops' : 'real_l2_ops';
my $head = "((v::real[])[1:24]::$TYPE)";

load('items', @rows[ 0 .. 3999 ]);
load('queries', draw($shape, 20));
sql(qq{
	CREATE INDEX partial ON items USING finger (v $class) WHERE id % 2 = 0;
	CREATE INDEX expression ON items USING finger ($head $class)});
append_rows('items', @rows[ 4000 .. $#rows ]);
sql('VACUUM ANALYZE items');

answers(ranking('l2', 'items WHERE id % 2 = 0'), 'a partial index');
answers(ranking('l2', 'items WHERE id % 2 = 0', ''), 'a partial index, drained',
	rows => @rows / 2, by => 'sweep', exact => 1, over => 'queries LIMIT 2');
my $c = compare(ranking('l2', 'items'));
ok(!$c->{indexed} && $c->{same_ids}, 'a partial index does not answer for other rows');

$c = answers("SELECT id, $head <-> \$1 FROM items ORDER BY 2 LIMIT 300", 'an expression index',
	over => "(SELECT $head FROM queries) q(v)", by => 'codes first');

create_index('items', 'l2');
for my $case ([ 'true', scalar @rows ], [ 'id % 2 = 0', @rows / 2 ], [ 'v IS NULL', 2 ])
{
	my ($condition, $count) = @$case;
	is(sql("SET enable_seqscan = off; SELECT count(*) FROM items WHERE $condition"),
		$count, "count(*) without sequential scans, where $condition");
}

# Coordinates of 0 and 1 give many ties, which only the second distance can order.
my $corners = mapped(uniform(12), sub { int 2 * $_ });
load('items', draw($corners, 3000), undef);
load('queries', draw($corners, 3), undef);
create_index('items', 'l2');
my $second = literal(draw(gaussian(12), 1));

for my $operator ('<->', '<#>')
{
	for my $first ('$1', '(SELECT $1)')
	{
		$c = compare(
			"SELECT id, v $operator $second FROM items ORDER BY v <-> $first, 2 LIMIT 100");
		ok($c->{same_distances}, "two distances: <-> $first, then $operator") or diag explain $c;
	}
}

for my $order ('DESC', 'NULLS FIRST')
{
	$c = compare(ranking('l2', 'items', "$order LIMIT 10"));
	ok(!$c->{indexed} && $c->{same_distances}, "$order is not for the index");
}

done_testing();
