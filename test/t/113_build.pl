# What a build shows, whom it employs, and how much memory it takes.
use strict;
use warnings;

use File::Copy qw(copy);
use Finger::Search;
use Finger::Search::Fashion;
use Test::More;

my $ROWS = 8200;

my $node = start_server('max_parallel_maintenance_workers = 2');
create_table('items');
sql('ALTER TABLE items SET LOGGED, ALTER v SET STORAGE PLAIN');
append_rows('items', fashion('train', $ROWS));
load('queries', fashion('t10k', 40));
load('few', fashion('train', 200));

my $top = ranking('l2', 'items');
my $build = 'DROP INDEX IF EXISTS items_l2; ' . index_sql('items', 'l2');
my $serial = 'SET max_parallel_maintenance_workers = 0';

sub messages_of
{
	my ($statements) = @_;

	$node->psql('postgres', $statements, stderr => \my $messages, on_error_die => 1);
	return $messages;
}

my $holder = $node->background_psql('postgres');
my $builder = $node->background_psql('postgres');
$holder->query_safe('SELECT pg_advisory_lock(1)');
load('sample', fashion('train', 600));
for my $phase (
	'scanning table', 'loading vectors', 'linking graph',
	'training basis', 'projecting vectors', 'encoding edges',
	'writing pages', 'measuring recall')
{
	my $counted = $phase !~ /scanning|training|measuring/ ? 't' : 'f';

	$builder->query_until(
		qr/started/, qq{
		SET client_min_messages = warning; SET maintenance_work_mem = '1MB';
		SET finger.test_pause_at = '$phase';
		\\echo started
		@{[ index_sql('sample', 'l2') ]};\n});
	$node->poll_query_until('postgres', q{SELECT count(*) = 1 FROM pg_locks WHERE NOT granted})
	  or die 'the build did not pause';
	is(sql('SELECT phase, tuples_total > 0 FROM pg_stat_progress_create_index'),
		"building index: $phase|$counted", "progress shows $phase");
	$holder->query_safe('SELECT pg_advisory_unlock(1), pg_advisory_lock(1)');
	$builder->query_safe('DROP INDEX sample_l2');
}
$_->quit for $holder, $builder;

my $messages = messages_of("SET client_min_messages = debug1; $build");
like($messages, qr/$_\n.*uses [12] parallel workers/, "workers help with $_")
  for 'scanning table', 'linking graph', 'encoding edges';
unlike($messages, qr/does not fit/, 'the default memory is enough');
my $recall = answers($top, 'after a parallel build', recall => 0.98)->{recall};

$messages = messages_of("SET maintenance_work_mem = '6MB'; SET client_min_messages = debug1; $build");
like($messages, qr/NOTICE:  graph of index "items_l2" does not fit.*build: loading vectors/s,
	'a build that is short of memory says so before it starts');
my ($enough) = $messages =~ /"items_l2" does not fit.*?at least (\d+) MB/s;
cmp_ok($enough, '>=', 4 * 6, "it would like $enough MB");
answers($top, 'and has the same recall', recall => $recall - 0.01);
unlike(messages_of("SET maintenance_work_mem = '${enough}MB'; $build"), qr/does not fit/,
	'what it asked for is enough');

# Workers scan the table only if they may evaluate the index's expressions.
sql(q{
	CREATE FUNCTION unsafe(v real[]) RETURNS real[] LANGUAGE plpgsql IMMUTABLE PARALLEL UNSAFE AS 'BEGIN RETURN v[:8]; END';
	CREATE TABLE mixed WITH (parallel_workers = 2) AS
	SELECT id, id % 7 AS tenant, CASE WHEN id % 9 > 0 THEN v[300:307] END AS v FROM items});
for my $case ([ 'tenant, (v[:8])', 1 ], [ 'tenant, unsafe(v)', 0 ])
{
	my ($columns, $helped) = @$case;

	for my $how ('', 'CONCURRENTLY')
	{
		$messages = messages_of(
			"SET client_min_messages = debug1; CREATE INDEX $how mixed_v ON mixed USING finger ($columns) WITH (m = 4, ef_construction = 8)");
		is(0 + $messages =~ /scanning table\n.*uses [12] parallel workers/, $helped, "workers in the scan for $columns $how");
		is(sql("SELECT rows FROM finger_check('mixed_v', true); DROP INDEX mixed_v"), $ROWS, 'each row is indexed once');
	}
}
sql("INSERT INTO mixed SELECT 0, 0, '{1,2}' FROM generate_series(1, 500)");
$node->psql('postgres', "\\set VERBOSITY verbose\nCREATE INDEX ON mixed USING finger (v)", stderr => \$messages);
like($messages, qr/ERROR:  22\d+.*dimensions/, 'the processes of a scan agree on one dimension');

SKIP:
{
	# The small build loads LAPACK, whose address space is not the build's to answer for.
	my $warm = 'SET client_min_messages = warning; SET maintenance_work_mem = 4096; BEGIN;'
	  . index_sql('few', 'l2', 'basis = svd') . '; ROLLBACK';

	load('wide', map { join ',', ($_) x 20 } fashion('train', 200));
	for my $case ([ 'items', 6, $serial ], [ 'items', $enough, '' ], [ 'wide', 8, $serial ])
	{
		my ($table, $megabytes, $workers) = @$case;
		my $growth = memory_growth($warm,
			"$workers; SET maintenance_work_mem = '${megabytes}MB';
			 DROP INDEX IF EXISTS ${table}_l2;" . index_sql($table, 'l2'));

		skip 'memory cannot be measured', 1 unless defined $growth;
		cmp_ok($growth, '<=', $megabytes * 1024,
			"a @{[ $workers ? 'serial' : 'parallel' ]} build on $table with $megabytes MB grew by $growth kB");
	}
}

SKIP:
{
	skip 'there is no /proc', 2 unless -r '/proc/self/maps';
	my $process = q{SELECT pg_read_file('/proc/self/maps') ~ 'lapack|blas',
		substring(pg_read_file('/proc/self/status') FROM 'Threads:\s*(\d+)')};

	is( sql("SELECT count(*) FROM queries, index_answer('$top', v);
			 INSERT INTO items (v) SELECT v FROM few LIMIT 1; $process"),
		"40\nf|1", 'a backend that queries and inserts has no LAPACK');
	is(sql(index_sql('few', 'cosine', 'basis = svd') . "; $process"),
		't|1', 'a backend that has trained has it, and one thread');
}

SKIP:
{
	skip 'address space cannot be limited', 2
	  if $ENV{FINGER_SANITIZE} || !-r '/proc/self/status' || system('prlimit --version >/dev/null');
	my $session = $node->background_psql('postgres');
	my ($pid, $kilobytes) = split /\|/, $session->query_safe(
		q{SELECT pg_backend_pid(), substring(pg_read_file('/proc/self/status') FROM 'VmSize:\s*(\d+)')});

	is(system('prlimit', "--pid=$pid", '--as=' . ($kilobytes + 100_000) * 1024), 0,
		'a backend has less address space left than OpenBLAS wants');
	is( $session->query_safe(
			'SET client_min_messages = warning;' . index_sql('few', 'ip', 'basis = svd') . q{;
			 SELECT basis, pg_read_file('/proc/self/maps') ~ 'lapack|blas' FROM finger_index_info('few_ip')}),
		'random|f', 'its build does without LAPACK');
	$session->quit;
}

# A worker that loaded the copy in $libdir too would define the settings twice.
my $elsewhere = PostgreSQL::Test::Utils::tempdir;
copy($_, $elsewhere) or die "could not copy $_: $!"
  for glob sql(q{SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'}) . '/finger*.so';
sql("UPDATE pg_proc SET probin = '$elsewhere/finger' WHERE probin = '\$libdir/finger';
	 ALTER DATABASE postgres SET session_preload_libraries = '$elsewhere/finger'");
like(messages_of("SET client_min_messages = debug1; $build WITH (basis = svd)"),
	qr/linking graph\n.*uses [12] parallel workers/, 'workers help where the library is not in $libdir');
answers($top, 'and the index is as good', recall => $recall - 0.01);

done_testing();
