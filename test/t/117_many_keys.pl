# Over any number of keys a scan keeps its recall, its memory and its cost.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $KEYS = 70;
my $ROWS = 640;

start_server('finger.ef_search = 30', 'maintenance_work_mem = 256MB');

# Under "topic" the nearest rows lie in one key, and under "mixed" in all.
my $spread = gaussian(8);
my @centres = map { [ $spread->() ] } 1 .. $KEYS;
my @shapes = map { my $centre = $_; mapped($spread, sub { $_ + 4 * $centre->[ $_[0] ] }) } @centres;
load('items', map { draw($_, $ROWS) } @shapes);
load('queries', map { draw($_, 1) } @shapes[ 0 .. 5 ]);
sql(qq{
	CREATE UNLOGGED TABLE topic AS SELECT id, (id - 1) / $ROWS AS tenant, v FROM items;
	CREATE UNLOGGED TABLE mixed AS SELECT id, id % $KEYS AS tenant, v FROM items;
	CREATE UNLOGGED TABLE pairs AS
		SELECT id, CASE WHEN id <= 9000 THEN 1 ELSE id END AS a, CASE WHEN id <= 9000 THEN 1 ELSE id END AS b, v
		FROM items WHERE id <= 12000;
	CREATE INDEX ON topic USING finger (tenant, v);
	CREATE INDEX ON mixed USING finger (tenant, v);
	CREATE INDEX ON pairs USING finger (a, b, v);
	ANALYZE});

sub upto { return "ANY (ARRAY(SELECT generate_series(0, $_[0])))"; }

for my $memory ('1MB', '4MB', '64MB')
{
	my $set = "SET work_mem = '$memory'";

	for my $limit (1, 10, 100, 1000)
	{
		answers(ranking('l2', "$_ WHERE tenant = " . upto($KEYS), "LIMIT $limit"), "$_, $memory, LIMIT $limit",
			before => $set, by => $limit < 100 && $memory ne '1MB' ? 'codes' : 'codes first', rows => $limit, recall => 0.97)
		  for qw(topic mixed);
	}
	answers(ranking('l2', 'mixed WHERE id % 400 = 0 AND tenant = ' . upto($KEYS), 'LIMIT 100'), "a filter, $memory",
		before => $set, by => 'index', rows => 100, recall => 0.97);
	answers(ranking('l2', 'mixed WHERE tenant = ' . upto($KEYS), ''), "all rows, $memory",
		before => $set, by => 'sweep', exact => 1, over => 'queries LIMIT 1');
}

for my $table (qw(topic mixed))
{
	my $bytes = sql(qq{
		SET work_mem = '1MB'; SET enable_sort = off;
		BEGIN;
		DECLARE c CURSOR FOR SELECT id FROM $table WHERE tenant = @{[ upto($KEYS) ]}
			ORDER BY v <-> (SELECT v FROM queries LIMIT 1) LIMIT 100;
		MOVE 1 IN c;
		SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name ~ '^finger (scan|sort|scout)|^(TupleSort|Caller tuples)'});

	cmp_ok($bytes, '<', 2 * 2**20, "$table: $bytes bytes with a work_mem of 1 MB");
}

# Lists on two columns multiply, to few keys that exist and to more than fit in memory.
my $pages = sql(q{SELECT pg_relation_size('pairs_a_b_v_idx') / 8192});
for my $length (1, 100, 3000)
{
	my $rows = 'pairs WHERE a = ' . upto($length) . ' AND b = ' . upto($length);
	my $query = ranking('l2', $rows) =~ s/\$1/(SELECT v FROM queries LIMIT 1)/r;
	my $buffers = sql("SET enable_sort = off; SELECT buffers FROM scan_of(\$\$$query\$\$) WHERE searches = 1");

	answers(ranking('l2', $rows), "$length x $length values", by => $length <= 100 ? 'codes' : 'sweep', rows => 10);
	answers(ranking('l2', $rows, ''), "$length x $length values, all rows",
		before => "SET work_mem = '64MB'", by => 'index', rows => 9000, exact => 1, over => 'queries LIMIT 1');
	ok($buffers > 0 && $buffers < ($length <= 100 ? 400 : 1.2 * $pages), "they touch $buffers buffers, of $pages in the index");
}

done_testing();
