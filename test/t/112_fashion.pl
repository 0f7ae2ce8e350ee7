# Recall and buffers on real data, and the same bytes from every kernel.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Fashion;
use Test::More;

my $node = start_server();

# Rows kept in line make the exact plan quick.
create_table('items');
sql('ALTER TABLE items ALTER v SET STORAGE PLAIN');
append_rows('items', fashion('train', 12_000));
load('queries', fashion('t10k', 40));

for my $metric (@METRICS)
{
	create_index('items', $metric);
	answers(ranking($metric, 'items'), "$metric: at the defaults",
		recall => $metric eq 'ip' ? 0.95 : 0.98);
}

sql(q{
	CREATE FUNCTION buffers(query text, parameter anyelement) RETURNS int
	LANGUAGE plpgsql AS $$
	DECLARE
		plan jsonb;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan USING parameter;
		ASSERT plan::text LIKE '%"Order By"%', 'the planner did not choose the index';
		RETURN (plan #> '{0,Plan,Shared Hit Blocks}')::int
			+ (plan #> '{0,Plan,Shared Read Blocks}')::int;
	END
	$$;
	ANALYZE items});

my $top = ranking('l2', 'items');
my %buffers;
for my $mode (qw(deferred paper plain))
{
	my $set = "SET finger.search = $mode";
	my $c = answers($top, "$mode search",
		before => $set, recall => 0.98, by => $mode eq 'plain' ? 'graph' : 'codes');

	is($c->{coded_searches}, 0, 'which estimates nothing') if $mode eq 'plain';
	$buffers{$mode} = sql("$set; SELECT avg(buffers('$top', v))::int FROM queries");
}
cmp_ok($buffers{deferred}, '<=', 0.40 * $buffers{plain},
	"deferred touches $buffers{deferred} buffers, plain $buffers{plain}");
cmp_ok($buffers{paper}, '<=', 0.75 * $buffers{plain}, "paper touches $buffers{paper}");

my @kernels = grep { $node->psql('postgres', "SET finger.kernel = $_", stderr => \my $error) == 0 }
  qw(avx2 avx512 neon);

# The server's word is not enough: if it refused every kernel, none would be compared.
my %needs = (avx2 => ['avx2'], avx512 => [qw(avx2 avx512f avx512bw avx512dq avx512vl)], neon => ['asimd']);
my %cpu_has = map { $_ => 1 } split ' ', PostgreSQL::Test::Utils::slurp_file('/proc/cpuinfo');
is_deeply(\@kernels, [ grep { !grep { !$cpu_has{$_} } @{ $needs{$_} } } sort keys %needs ],
	"the server takes the kernels that this CPU can run: @kernels");
SKIP: { skip 'this CPU has only the portable kernel', 1 unless @kernels; }

sql('CREATE EXTENSION pageinspect');
load('few', fashion('train', 1200));

# All that a search shows, and all that a build and some inserts write.
sub fingerprint
{
	my ($kernel, $metric, $options) = @_;

	return sql(
		qq{SET finger.kernel = $kernel;
		CREATE UNLOGGED TABLE copy AS SELECT * FROM few WHERE id <= 1100;
		@{[ index_sql('copy', $metric, $options) ]};
		INSERT INTO copy SELECT * FROM few WHERE id > 1100;
		SELECT md5(string_agg(md5(substr(get_raw_page('copy_$metric', block::int), 1,
				CASE block WHEN 0 THEN 24 + 384 /* the times follow */ ELSE 8192 END)), '' ORDER BY block))
			FROM generate_series(0, pg_relation_size('copy_$metric') / 8192 - 1) block;
		SELECT md5(string_agg(concat(a.ids, c), '')), bool_and(uses_finger(a) AND c.estimates > 0)
			FROM queries, index_answer('@{[ ranking($metric, 'copy') ]}', v) a, compare(a, a) c;
		SELECT kernel = '$kernel' FROM finger_last_scan();
		DROP TABLE copy});
}

for my $case ([ 'l2', '' ], [ 'cosine', 'basis = random' ], [ 'ip', 'precision = single' ],
	[ 'cosine', 'code = int8' ])
{
	my $portable = fingerprint('portable', @$case);

	like($portable, qr/\|t\nt$/, "portable, @$case: the codes answer");
	is(fingerprint($_, @$case), $portable, "$_, @$case: the same pages and answers") for @kernels;
}

done_testing();
