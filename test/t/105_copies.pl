# Thousands of copies of one vector all come back, and harm no other search.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $COPIES = 3000;

start_server();
my $shape = embedding(40);
my @others = draw($shape, 2000);
my ($original) = draw($shape, 1);
my @copies = ($original) x $COPIES;
my @original = split /,/, $original;
my @multiples = draw(scaled(sub { @original }, sub { 10**(rand(6) - 3) }), $COPIES);
my @at_copies = (over => '(SELECT ' . literal($original) . ') q(v)');

load('queries', draw($shape, 20));

sub among
{
	my @extra = @_;
	return map { ($others[$_], splice @extra, 0, $_ % 2 + 1) } 0 .. $#others;
}

# Returns the index blocks that the INSERT touched.
sub fill
{
	my ($metric, $how, @rows) = @_;
	my $index = index_sql('items', $metric);

	load('source', @rows);
	create_table('items');
	sql($index) if $how eq 'INSERT';
	return sql(
		'BEGIN; INSERT INTO items (v) SELECT v FROM source;'
		  . ($how eq 'build' ? "$index;" : '')
		  . "SELECT pg_stat_get_xact_blocks_fetched('items_$metric'::regclass); COMMIT");
}

my @cases = (
	[ 'l2', 'before', @copies, @others ],
	[ 'l2', 'among', among(@copies) ],
	[ 'l2', 'after', @others, @copies ],
	[ 'ip', 'among', among(@copies) ],
	[ 'cosine', 'among', among(@copies) ],
	[ 'cosine', 'scaled, among', among(@multiples) ]);

# The order of the rows has nothing to do with their type.
@cases = grep { $_->[1] =~ /among/ } @cases if $TYPE eq 'vector';

for my $how (qw(build INSERT))
{
	for my $case (@cases)
	{
		my ($metric, $where, @rows) = @$case;
		my $name = "$metric, by $how, $where the others";

		fill($metric, $how, @rows);
		cmp_ok(sql("SELECT nodes FROM finger_index_info('items_$metric')"),
			'<=', @others + 30, "$name: the copies share nodes");

		# Under inner product a vector need not be its own nearest.
		my $limit = $metric eq 'ip' ? $COPIES + 200 : $COPIES;
		answers(ranking($metric, 'items', "LIMIT $limit"), "$name: all come back",
			@at_copies, rows => $limit, by => 'sweep', exact => 1);

		# An Index Scan does not know the LIMIT, and so comes to the copies by search.
		answers(ranking($metric, 'items', "LIMIT $limit"), "$name: also through the graph",
			@at_copies, rows => $limit, before => 'SET finger.enable_scan_node = off',
			$metric eq 'ip' ? (by => 'codes first', recall => 0.99) : (exact => 1));
		answers(ranking($metric, 'items'), "$name: other searches");
	}

	for my $metric (@METRICS)
	{
		my $blocks = fill($metric, $how, @copies);

		answers(ranking($metric, 'items', ''), "$metric, by $how: nothing but copies",
			over => 'queries LIMIT 2', rows => $COPIES, exact => 1, by => 'index');
		is(sql("SELECT nodes FROM finger_index_info('items_$metric')"), 1, 'in one node');
		next unless $metric eq 'l2' && $how eq 'INSERT';
		cmp_ok(fill($metric, $how, (@copies) x 4), '<', 5 * $blocks,
			'four times the copies take four times the work');
	}
}

fill('l2', 'build', among(@copies));
sql('DELETE FROM items WHERE id % 3 <> 0 AND v <-> ' . literal($original) . ' = 0; VACUUM items');
append_rows('items', @copies[ 1 .. 500 ]);
answers(ranking('l2', 'items WHERE v <-> $1 < 1e-9', ''), 'copies deleted, vacuumed and added',
	@at_copies, exact => 1, cursor => 1);

# However many the copies, ten rows take few reads, and all of them take no more than work_mem.
my $MANY = 200_000;
my $spot = literal('1,1');
load('items', draw(gaussian(2), 2000));
sql("INSERT INTO items (v) SELECT $spot FROM generate_series(1, $MANY)");
create_index('items', 'l2');

my $ten = row("SELECT * FROM scan_of(\$\$SELECT FROM items ORDER BY v <-> $spot LIMIT 10\$\$)");
ok($ten->{rows} == 10 && $ten->{reads} > 0 && $ten->{buffers} < 500, "ten of $MANY copies")
  or diag explain $ten;

for my $node (qw(on off))
{
	my $taken = "SELECT 1 / (count(*) = %d)::int FROM (SELECT FROM items ORDER BY v <-> $spot LIMIT %1\$d) r";
	my $growth = memory_growth(
		"SET work_mem = '1MB'; SET enable_sort = off; SET finger.enable_scan_node = $node;
		 SELECT count(*) FROM items; SELECT rows FROM finger_index_info('items_l2');" . sprintf($taken, 10),
		sprintf($taken, $MANY) . "; SELECT 1 / (rows_returned = $MANY)::int FROM finger_last_scan()");

  SKIP:
	{
		skip 'memory cannot be measured', 1 unless defined $growth;
		cmp_ok($growth, '<=', 2048, "all of them, with the node $node: grew by $growth kB");
	}
}

done_testing();
