# Filters do not shorten an answer, and a scan that finds few matches stays small.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $ROWS = 100_000;

start_server('finger.ef_search = 100');
my $shape = low_rank(12, 6, 0.5);
my @queries = draw($shape, 10);
load('items', draw($shape, $ROWS));
load('queries', @queries);
create_index('items', 'l2', 'ef_construction = 32');

# "remote" ranks the rows by their distance from the first query, farthest first.
my $first = literal($queries[0]);
sql(qq{
	CREATE TABLE labels AS
		SELECT id, row_number() OVER (ORDER BY v <-> $first DESC) AS remote FROM items;
	CREATE UNIQUE INDEX ON labels (id);
	ANALYZE;
	CREATE ROLE reader;
	GRANT SELECT ON items, queries TO reader;
	CREATE POLICY share ON items USING (id % current_setting('test.step')::int = 0);
	ALTER TABLE items ENABLE ROW LEVEL SECURITY});

for my $step (10, 100, 10_000)
{
	my $share = 100 / $step . '%';
	my @expect = (
		rows => 10,
		$step < 10_000 ? (over => 'queries LIMIT 5') : (over => 'queries LIMIT 2'),
		by => $step < 10_000 ? 'codes' : 'codes, then sweep');

	answers(ranking('l2', "items WHERE id % $step = 0"), "a filter that keeps $share", @expect);
	answers(ranking('l2', "items JOIN labels USING (id) WHERE remote % $step = 0"),
		"$share in a joined table", @expect, $step < 10_000 ? () : (by => 'index', exact => 1));

	# Under row security there are no counters, but the buffers are those of the same condition as a filter.
	my $set = "SET test.step = $step; SET enable_seqscan = off";
	my $c = compare(ranking('l2', 'items'), before => "SET test.step = $step; SET ROLE reader", @expect);
	my $search = "SELECT * FROM scan_of(\$\$SELECT FROM items %s ORDER BY v <-> $first LIMIT 10\$\$)";
	my $hidden = row(sprintf($search, ''), "$set; SET ROLE reader");
	my $scan = row(sprintf($search, "WHERE id % current_setting('test.step')::int = 0"), $set);
	judge({ %$c, node_reads => $scan->{reads} }, "$share in a row-security policy", @expect, by => 'index');
	ok( $scan->{estimates} > 0 && ($scan->{swept} > 0) == ($step == 10_000) && $hidden->{buffers} == $scan->{buffers},
		'which is searched alike');

	answers(ranking('l2', "items JOIN labels USING (id) WHERE remote <= $ROWS / $step"),
		"the $share that are farthest from the query",
		over => "(SELECT $first) q(v)", rows => 10, by => 'index', exact => 1);
	answers(ranking('l2', "items WHERE (SELECT remote FROM labels l WHERE l.id = items.id) <= $ROWS / $step + 0 * random()"),
		'and the same with no exact plan to turn to',
		over => "(SELECT $first) q(v)", rows => 10, by => 'codes, then sweep', exact => 1);
}

answers(ranking('l2', 'items WHERE id % 2 = 2'), 'a filter that keeps nothing',
	over => 'queries LIMIT 1', rows => 0, by => 'codes, then sweep');

# A threshold that five rows meet.  The scan cannot see through the second form.
my $radius = sql("SELECT avg(d) FROM (SELECT v <-> $first FROM items ORDER BY 1 OFFSET 4 LIMIT 2) r(d)");
my %threshold = (
	'a threshold' => "v <-> \$1 < $radius",
	'a hidden threshold' => "(v <-> \$1)::text::float8 < $radius");
my @five = (over => "(SELECT $first) q(v)", rows => 5, exact => 1);

my $c = answers(ranking('l2', "items WHERE $threshold{'a threshold'}"), 'a threshold', @five);
cmp_ok($c->{node_reads}, '<', $ROWS / 100, 'the scan stops at the threshold');
$c = answers(ranking('l2', "items WHERE $threshold{'a hidden threshold'}"),
	'a hidden threshold', by => 'codes, then sweep', @five);
cmp_ok($c->{node_reads}, '<', $ROWS / 2, 'most of the index is swept, not searched');

answers(ranking('l2', 'items', 'LIMIT 8000'), 'a deep scan at the least work_mem does not sweep',
	before => "SET work_mem = '64kB'", over => 'queries LIMIT 1', rows => 8000, recall => 0.99);

# A scan may take 1 MB however low work_mem is, and a sort has buffers of its own.
my $ALLOWANCE_KB = 1024 + 1024;

for my $form (sort keys %threshold)
{
	for my $work_mem (64, 4096)
	{
		my $query = ranking('l2', "items WHERE $threshold{$form}");
		my $growth = memory_growth(
			"SET work_mem = $work_mem;
			 SELECT count(*) FROM items; SELECT rows FROM finger_index_info('items_l2');
			 SELECT index_answer('" . ranking('l2', 'items') . "', $first)",
			"SELECT index_answer('$query', $first)");

	  SKIP:
		{
			skip 'memory cannot be measured', 1 unless defined $growth;
			cmp_ok($growth, '<=', $work_mem + $ALLOWANCE_KB,
				"$form, work_mem of $work_mem kB: grew by $growth kB");
		}
	}
}

done_testing();
