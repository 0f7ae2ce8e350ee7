# How good the graph of a build is: beside a grown one, short of memory, and with keys.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $node = start_server('client_min_messages = warning');
my $top = ranking('l2', 'items');

sub check { return row("SELECT * FROM finger_check('$_[0]', true)"); }

# Node reads at a recall of 0.95, interpolated between two look-aheads.
sub reads_needed
{
	my $last;

	for my $ef (10, 15, 22, 33, 50, 100)
	{
		my $c = compare($top, before => "SET finger.ef_search = $ef");

		die "the codes did not answer" if $c->{coded_searches} < $c->{queries} || $c->{sweeps};
		if ($c->{recall} >= 0.95)
		{
			return $c->{node_reads} unless $last;
			return $c->{node_reads} -
			  ($c->{node_reads} - $last->{node_reads}) * ($c->{recall} - 0.95) /
			  ($c->{recall} - $last->{recall});
		}
		$last = $c;
	}
	die 'the recall stays below 0.95';
}

# Documents that each mix two topics.
my @topics = map { [ uniform(64)->() ] } 1 .. 150;
my $document = sub {
	my ($first, $second) = @topics[ rand @topics, rand @topics ];
	map { $first->[$_] + 0.7 * $second->[$_] + 0.3 * rand } 0 .. 63;
};
load('queries', draw($document, 100));
load('documents', draw($document, 6000));

create_table('items');
create_index('items', 'l2');
sql('INSERT INTO items SELECT * FROM documents');
my $grown = reads_needed();
sql('REINDEX INDEX items_l2');
cmp_ok(reads_needed(), '<=', 1.1 * $grown, "a built graph is as good as a grown one ($grown reads)");

my $ample = reads_needed();
$node->psql(
	'postgres',
	"SET client_min_messages = notice; SET maintenance_work_mem = '1536kB'; REINDEX INDEX items_l2",
	stderr => \my $messages,
	on_error_die => 1);
like($messages, qr/room for 1?\d{3} of 6\d\d\d nodes/, 'less than a third of the nodes fit in memory');
cmp_ok(reads_needed(), '<=', 1.15 * $ample, "and yet the graph is as good ($ample reads)");

$node->psql(
	'postgres',
	"SET temp_file_limit = '3MB'; SET maintenance_work_mem = '1536kB'; REINDEX INDEX items_l2",
	stderr => \$messages);
like($messages, qr/ERROR:.*temp_file_limit/, 'the others count against temp_file_limit');

# Two large keys, one with copies, and many of two rows, which repeat the large keys' vectors.
sql(q{
	CREATE UNLOGGED TABLE tenants WITH (parallel_workers = 2) AS
	SELECT id % 2 AS tenant, v FROM documents WHERE id <= 3000
	UNION ALL SELECT 0, v FROM documents WHERE id <= 200 AND id % 2 = 0
	UNION ALL SELECT 2 + (id - 1) / 2, v FROM documents WHERE id <= 3000
	UNION ALL SELECT id, NULL FROM documents WHERE id <= 10});
for my $settings ('', "SET max_parallel_maintenance_workers = 2; SET maintenance_work_mem = '2MB'")
{
	sql("$settings; DROP INDEX IF EXISTS keyed; CREATE INDEX keyed ON tenants USING finger (tenant, v)");
	my $found = check('keyed');

	is("@$found{qw(rows unreachable_nodes unanchored_nodes stale_edges)}", '6110 0 0 0',
		'a graph for each key is sound' . ($settings && ' when workers build it in parts'));
	is(sql("SELECT nodes FROM finger_index_info('keyed')"), 6000, 'equal vectors share a node only within a key')
	  unless $settings;
}
sql('CREATE INDEX unkeyed ON documents USING finger (v)');
cmp_ok(sql("SELECT pg_relation_size('keyed') / pg_relation_size('unkeyed')::float8"),
	'<=', 1.15, 'keys take little room');

# A zero is nearer to each of these rows than any other row is.
my $direction = sub {
	my @v = uniform(64)->();
	my $square = 0;

	$_ -= 0.5, $square += $_**2 for @v;
	map { $_ / sqrt $square } @v;
};
load('queries', draw($direction, 40));
load('items', draw($direction, 300), join(',', (0) x 64));
create_index('items', 'l2');
append_rows('items', draw($direction, 2700));
for my $how ('inserted after', 'built with')
{
	answers($top, "rows $how a zero are found", before => 'SET finger.ef_search = 60', recall => 0.97);
	sql('REINDEX INDEX items_l2') if $how =~ /inserted/;
}

done_testing();
