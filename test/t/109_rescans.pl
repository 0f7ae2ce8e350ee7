# Scans are cheap to start: many rescans, and many partitions.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server('finger.ef_search = 100');
my $shape = low_rank(8, 4, 0.5);
load('items', draw($shape, 2000));
load('queries', draw($shape, 10));
create_index('items', 'l2');

answers(
	'SELECT o.id * 10000 + n.id, n.d FROM (SELECT * FROM queries UNION ALL SELECT 0, $1) o,
		LATERAL (SELECT id, v <-> o.v FROM items ORDER BY 2 LIMIT 10) n(id, d)',
	'each rescan answers its own query',
	over => 'queries LIMIT 1', rows => 110, exact => 1, relaxed => 1, recall => 0);

sub rescans
{
	my ($table, $count) = @_;
	return "SELECT count(*)
		FROM (SELECT generate_series(1, $count / 10), v FROM queries) o,
			LATERAL (SELECT FROM $table ORDER BY v <-> o.v LIMIT 1) n";
}

load('tiny', draw($shape, 20));
create_index('tiny', 'l2');
for my $case ([ 'items', 100_000, 5, 'estimates' ], [ 'tiny', 20_000, 100, 'swept_nodes' ])
{
	my ($table, $count, $ef_search, $counter) = @$case;
	my $growth = memory_growth(
		"SET enable_seqscan = off; SET enable_memoize = off; SET finger.ef_search = $ef_search;"
		  . rescans($table, 10),
		'BEGIN;' . rescans($table, $count) . qq{;
		 SELECT 1 / (pg_stat_get_xact_numscans('${table}_l2'::regclass) >= $count
					 AND $counter > 0)::int FROM finger_last_scan(); COMMIT});

  SKIP:
	{
		skip 'memory cannot be measured', 1 unless defined $growth;
		cmp_ok($growth, '<', 1024, "$count rescans with $counter: grew by $growth kB");
	}
}

# A quarter of the partitions is empty.  The last is large enough for a search.
$shape = embedding(40);
load('items', draw($shape, 7500));
load('queries', draw($shape, 10));
sql(qq{
	CREATE TABLE parts (id int, v $TYPE, part int) PARTITION BY LIST (part);
	SELECT format('CREATE UNLOGGED TABLE part%s PARTITION OF parts FOR VALUES IN (%1\$s)', p)
		FROM generate_series(0, 199) p \\gexec
	INSERT INTO parts
		SELECT id, v, CASE WHEN id % 4 = 0 THEN 199 ELSE id % 200 END FROM items});
create_index('parts', 'l2');

my $top = ranking('l2', 'parts');
answers($top, '200 partitions', by => 'index', rows => 10);
answers(ranking('l2', 'parts WHERE part IN (0, 4, 199)'), 'two empty partitions and a large one',
	by => 'index', rows => 10);
answers(ranking('l2', 'parts WHERE part = 199'), 'the large partition is searched');

my $query = literal(draw($shape, 1));
my $blocks = q{(SELECT sum(pg_stat_get_xact_blocks_fetched(relid))
				FROM pg_partition_tree('parts_l2'))};
my $touched = (split /\n/, sql(qq{
	BEGIN;
	SELECT FROM index_answer('$top', $query);
	SELECT $blocks AS cold \\gset
	SELECT FROM index_answer('$top', $query);
	SELECT $blocks - :cold}))[-1];
cmp_ok($touched / 200, '<', 8, "a query touches $touched blocks of 200 small indexes");

my $growth = memory_growth("SELECT FROM exact_answer('$top', $query)",
	"SELECT FROM index_answer('$top', $query)");
SKIP:
{
	skip 'memory cannot be measured', 1 unless defined $growth;
	cmp_ok($growth / 200, '<', 100, "200 scans at once: grew by $growth kB");
}

done_testing();
