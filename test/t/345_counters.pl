# The counters of finger_stat_indexes, and the view beside indexes that cannot be read.
use strict;
use warnings;

use Finger::Deployment;
use Test::More;

my $node = Finger::Deployment->launch('main');
my $COUNTERS = 'searches, node_reads, sweeps, rows_rejected, exact_switches';

$node->sql(
	'CREATE TABLE items AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 5000) i;
	CREATE INDEX items_v ON items USING finger (v);
	CREATE TABLE other AS SELECT * FROM items LIMIT 30;
	CREATE INDEX other_v ON other USING finger (v);
	ANALYZE');
my $vector = $node->sql('SELECT sample_vector(0, 32)');

sub search
{
	my ($filter, $table) = @_;
	return 'SELECT id FROM ' . ($table // 'items') . " WHERE $filter ORDER BY v <-> '$vector' LIMIT 10";
}

# Each call is a session of its own.
sub shown
{
	my ($columns, $index, $server) = @_;
	return ($server // $node)->sql("SELECT $columns FROM finger_stat_indexes WHERE indexrelname = '" . ($index // 'items_v') . "'");
}

sub explained
{
	my ($query) = @_;
	return $node->sql(
		"SELECT finger_stat_reset() \\gset
		SET enable_sort = off;
		SELECT searches, reads, (swept > 0)::int, rejected, switches FROM scan_of(\$\$$query\$\$)");
}

if ($node->pg_version < 17)
{
	$node->sql(search('true') . '; SELECT finger_stat_reset()');
	is(shown("$COUNTERS, pages_read, size_bytes > 0"), '||||||t', 'without preloading there are no counters, but all else');
	$node->append_conf('postgresql.conf', "shared_preload_libraries = 'finger'");
	$node->restart;
}
is(shown("$COUNTERS, pages_read, counted_since"), '0|0|0|0|0|0|', 'counters start at zero');

# With cold buffers a search gives up sooner.
$node->sql("SELECT count(*) FROM items; SELECT rows FROM finger_index_info('items_v');" . search('true') . '00');

my %KINDS = (
	'a search' => [ search('true'), qr/^1\|[1-9]\d*\|0\|0\|0$/ ],
	'a sweep' => [ search('true') . '00', qr/^1\|\d+\|1\|0\|0$/ ],
	'a filter' => [ search('id % 2 <> 0'), qr/^1\|[1-9]\d*\|0\|[1-9]\d*\|0$/ ]);
for my $kind (sort keys %KINDS)
{
	my ($query, $pattern) = @{ $KINDS{$kind} };
	my $explained = explained($query);

	like($explained, $pattern, "$kind has the counts that it is meant to");
	is(shown($COUNTERS), $explained, "$kind is counted as EXPLAIN counts it");
}

$node->sql('SELECT finger_stat_reset(); SET enable_sort = off; ' . search("id::text NOT LIKE '%'"));
is(shown('searches, rows_rejected > 0, exact_switches'), '1|t|1', 'a switch to the exact plan is counted');

my $one = (split /\|/, explained(search('true')))[1];
$node->sql("SET enable_sort = off; SELECT FROM generate_series(1, 5) g,
	LATERAL ((@{[ search('g > 0') ]}) UNION ALL (@{[ search('g > 0', 'other') ]})) s");
is(shown('searches, node_reads, counted_since < now()'), '6|' . 6 * $one . '|t', 'rescans add up, over sessions');
is(shown('searches', 'other_v'), 5, 'each index has its own');

$node->sql('SELECT finger_stat_reset()');
my $parallel = $node->pg_version < 16 ? 'force_parallel_mode' : 'debug_parallel_query';
like($node->sql("SET $parallel = on; EXPLAIN ANALYZE " . search('true')),
	qr/Workers Launched: 1.*Uncounted Loops in Workers: 1/s, 'a worker searches');
is(shown('searches, node_reads'), "1|$one", 'and that is counted');

isnt($node->psql('postgres', 'SET enable_sort = off; ' . search('1 / (id - id) = 1')), 0, 'a search fails');
is(shown("searches, node_reads > $one"), '2|t', 'and that is counted too');

$node->sql('CREATE DATABASE copy TEMPLATE template0');
$node->safe_psql('copy', 'CREATE EXTENSION finger; SELECT finger_stat_reset(); TABLE finger_stat_indexes');
is(shown('searches'), 2, 'a reset is of one database');

$node->restart;
$node->sql(search('true'));
my $cold = shown('pages_read');
cmp_ok($cold, '>', $one / 10, 'pages that come from outside shared buffers are counted');
$node->sql(search('true'));
is(shown('searches, pages_read'), "2|$cold", 'and no others');

# A standby counts its own searches, and has the primary's measurements.
$node->sql('CREATE UNLOGGED TABLE unlogged AS TABLE other; CREATE INDEX unlogged_v ON unlogged USING finger (v);
	DELETE FROM items WHERE id % 3 = 0; VACUUM items');
$node->append_conf('postgresql.conf', "wal_level = replica\nmax_wal_senders = 4");
$node->restart;
$node->backup('backup');
my $standby = Finger::Deployment->new('standby');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->start;
$standby->sql(search('true'));
my $HEALTH = 'size_bytes, free_share, recall, recall_measured_at, reindex_advised, reviewed_at';
is(shown("searches, free_share > 0.3, recall > 0.9, $HEALTH", 'items_v', $standby), '1|t|t|' . shown($HEALTH), 'a standby');
is(shown($HEALTH, 'unlogged_v', $standby), '|||||', 'an unlogged index there has no figures');
$standby->stop;

my $session = $node->background_psql('postgres');
$session->query_safe('CREATE TEMP TABLE own AS TABLE other; CREATE INDEX own_v ON own USING finger (v)');
is(shown("searches, $HEALTH", 'own_v'), '0||||||', "nor has another session's temporary index");
for my $command ('DROP INDEX other_v', 'REINDEX INDEX other_v')
{
	$session->query_safe("BEGIN; $command");
	is(shown("searches, $HEALTH", 'other_v'), '0||||||', "the view does not wait for $command");
	$session->query_safe('ROLLBACK');
}
$session->query_safe('BEGIN; TABLE finger_stat_indexes');
is($node->psql('postgres', "SET lock_timeout = '10s'; DROP INDEX unlogged_v"), 0, 'nor does DROP INDEX wait for its reader');
$session->quit;

$node->psql('postgres', 'CREATE INDEX CONCURRENTLY invalid_v ON other USING finger ((v[1:id]))');
is(shown('size_bytes >= 0, reindex_advised', 'invalid_v'), 't|', 'an invalid index has only a size');

my $path = $node->data_dir . '/' . $node->sql("SELECT pg_relation_filepath('other_v')");
$node->stop;
open my $file, '+<:raw', $path or die "could not open $path: $!";
print $file 'damage' x 100;
close $file;
$node->start;
my ($status, $rows, $warnings) = $node->psql('postgres',
	'SELECT indexrelname, reindex_advised FROM finger_stat_indexes ORDER BY 1');
is("$status $rows", "0 invalid_v|\nitems_v|f\nother_v|", 'a damaged index does not hide the others');
like($warnings, qr/WARNING:  invalid page in block 0/, 'and is reported');

done_testing();
