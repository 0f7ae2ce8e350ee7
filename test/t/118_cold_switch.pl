# On a cold table a search that finds nothing gives way to the exact plan after few random reads.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

# What a random read is taken to cost, in sequential ones.
my $RANDOM_READ = 10;

# What exec/race.c lets a search cost that loses, in exact plans.
my $MOST_WASTED = 2.5;

my $node = start_server('finger.ef_search = 20', 'max_parallel_workers_per_gather = 0');
my $shape = low_rank(12, 6, 0.5);
my $query = literal(draw($shape, 1));
load('items', draw($shape, 20_000));
sql("CREATE TABLE wide AS SELECT id, repeat('x', 1500) AS body, v FROM items; CREATE TABLE allowed AS SELECT -1 AS id;
	CREATE INDEX wide_finger ON wide USING finger (v) WITH (ef_construction = 32); ANALYZE wide, allowed");
my $pages = sql("SELECT relpages FROM pg_class WHERE relname = 'wide'");

for my $filter ('WHERE id + 0 < 0', 'JOIN allowed a ON a.id = w.id + 0')
{
	$node->restart;
	my $scan = row("SELECT * FROM scan_of(\$\$SELECT FROM wide w $filter ORDER BY v <-> $query LIMIT 1\$\$)");

	# Each page that the search has touched may have been a random read.
	my $random = $scan->{buffers} - $pages;

	is("$scan->{index}, $scan->{rows} rows, $scan->{swept} swept", 'wide_finger, 0 rows, 0 swept', "$filter: a search began");
	cmp_ok($random * $RANDOM_READ, '<=', $MOST_WASTED * $pages, "and touched $random pages before the table's $pages");
}

done_testing();
