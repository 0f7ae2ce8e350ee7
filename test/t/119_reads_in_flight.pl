# On a slow disk many reads are in flight at once, which changes no answer, no error and no pin.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Finger::SlowDisk;
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'the sanitizer has a library of its own to preload' if $ENV{FINGER_SANITIZE};

my $node = start_server('finger.ef_search = 48', 'max_locks_per_transaction = 256');
$node->stop;
run_log([ 'pg_checksums', '--enable', '--no-sync', '-D', $node->data_dir ]);
$node->start;

my $version = sql('SHOW server_version_num') / 10000;
my $shape = low_rank(24, 12, 0.5);
my @queries = map { literal($_) } draw($shape, 6);

# The rows are wide, so that each has a page of its own, and "body" lies in TOAST.
load('source', draw($shape, 9000));
sql(q{
	CREATE EXTENSION pg_buffercache;
	CREATE TABLE items (id integer, tenant integer, v real[], pad text, body text);
	ALTER TABLE items ALTER pad SET STORAGE PLAIN, ALTER body SET STORAGE EXTERNAL;
	INSERT INTO items SELECT id, id % 30, v, repeat('x', 900), repeat('y', 2100) FROM source;
	CREATE INDEX items_finger ON items USING finger (v) WITH (rank = 512, basis = random, ef_construction = 32);
	CREATE INDEX ON items (tenant);
	CREATE TABLE keyed AS SELECT id, CASE WHEN id <= 4800 THEN id % 8 ELSE 8 + id % 60 END AS tenant, v FROM source;
	CREATE INDEX ON keyed USING finger (tenant, v) WITH (rank = 512, basis = random, ef_construction = 32);
	VACUUM (FREEZE, ANALYZE) items, keyed});

sub searches
{
	my ($form) = @_;
	return 'SET enable_seqscan = off; SET enable_sort = off;' . join '', map { "$form;" =~ s/\?/$_/gr } @queries;
}

sub counted { my ($commands) = @_; return Finger::SlowDisk::counts(sub { sql($commands) }); }

my $plain = 'SELECT id FROM items ORDER BY v <-> ? LIMIT 10';
my $long = 'SELECT id, md5(body) FROM items ORDER BY v <-> ? LIMIT 40';
my $rare = 'SELECT id FROM items WHERE tenant = 3 ORDER BY v <-> ? LIMIT 250';
my %work = (
	'a search' => searches($plain),
	'a search without codes' => 'SET finger.search = plain;' . searches($plain),
	'values in TOAST' => searches($long),
	'a filter' => searches('SELECT id FROM items WHERE id % 10 = 3 ORDER BY v <-> ? LIMIT 10'),
	'the exact plan' => searches($rare),
	'several keys' => searches('SELECT id FROM keyed WHERE tenant IN (1, 3, 5, 7) ORDER BY v <-> ? LIMIT 10'));
my %answers = map { $_ => sql($work{$_}) } keys %work;

is(sql(searches($plain) =~ s/SELECT id.*?10;/SELECT estimates > 0 AND swept = 0 FROM scan_of(\$\$$&\$\$);/gr),
	join("\n", ('t') x @queries), 'the graph and its codes answer the searches');
is(sql(searches("SELECT switches FROM scan_of(\$\$$rare\$\$)")), join("\n", (1) x @queries),
	'a filter that few rows pass takes the exact plan');
load('queries', draw($shape, 6));
answers(ranking('l2', 'items'), 'and they agree with the exact plan');

Finger::SlowDisk::restart($node, 'shared_buffers = 2MB', 'wal_buffers = 1MB');
for my $name (sort keys %work)
{
	my $single = counted("SET effective_io_concurrency = 0; $work{$name}");
	my $ahead = counted($work{$name});

	is($ahead->{result}, $answers{$name}, "$name: the same answer as from memory");
	is($single->{announced}, 0, "$name: effective_io_concurrency = 0 announces nothing");
	cmp_ok(3 * $ahead->{waits}, '<', $single->{waits}, "$name: $ahead->{waits} waits, not $single->{waits}");
	cmp_ok($ahead->{pages}, '<=', 1.2 * $single->{pages}, "$name: $ahead->{pages} pages, against $single->{pages}");
}

# The kernel reads ahead of a sweep by itself, which it cannot under direct I/O.
my $sweep = "SET enable_sort = off; SET finger.enable_scan_node = off; SELECT id FROM keyed ORDER BY v <-> $queries[0] LIMIT 5";
my $swept = counted($sweep);
ok($swept->{pages} > 2000 && 50 * $swept->{waits} < $swept->{pages}, "a sweep: $swept->{waits} waits for $swept->{pages} pages");

my %upkeep = (
	'inserts' => 'INSERT INTO items SELECT -id, 0, v FROM queries',
	'VACUUM' => 'VACUUM (INDEX_CLEANUP ON) items',
	'finger_check' => "SELECT rows FROM finger_check('items_finger')",
	'finger_index_info' => "SELECT current_correlation FROM finger_index_info('items_finger')");
sql("DELETE FROM items WHERE ctid = ANY (ARRAY(SELECT format('(%s,1)', 20 * g)::tid FROM generate_series(1, 40) g))");
for my $name (sort keys %upkeep)
{
	my $c = counted($upkeep{$name});

	ok($c->{pages} > 200 && 4 * $c->{waits} < $c->{pages} && 2 * $c->{announced} > $c->{pages},
		"$name: $c->{waits} waits for $c->{pages} pages, $c->{announced} of them announced");
}
$answers{$_} = sql($work{$_}) for keys %work;

# The blocks of the index that one search brings into the buffers of a new server.
my $first = $plain =~ s/\?/$queries[0]/r;
my $path = $node->data_dir . '/' . sql("SELECT pg_relation_filepath('items_finger')");

sub blocks_of
{
	Finger::SlowDisk::restart($node, 'shared_buffers = 16MB');
	return split /\n/, sql(
		"SET effective_io_concurrency = $_[0]; SELECT count(*) FROM ($first) s \\gset
		SELECT relblocknumber FROM pg_buffercache WHERE relfilenode = pg_relation_filenode('items_finger') ORDER BY 1");
}

sub flip_byte
{
	open my $file, '+<:raw', $path or die "could not open $path: $!";
	seek $file, $_[0] * 8192 + 4000, 0;
	read $file, my $byte, 1;
	seek $file, -1, 1;
	print $file $byte ^ "\x01";
	return close $file;
}

# What the first search says while a block cannot be read, and while its checksum is wrong.
sub outcomes_at
{
	my ($block) = @_;
	my @outcomes;

	for my $fault (qw(error checksum))
	{
		flip_byte($block) if $fault eq 'checksum';
		Finger::SlowDisk::restart($node);
		Finger::SlowDisk::fail_at($path, $block) if $fault eq 'error';
		my (undef, $rows, $error) = $node->psql('postgres', $first);
		push @outcomes, $error || $rows;
		Finger::SlowDisk::fail_at();
		flip_byte($block) if $fault eq 'checksum';
	}
	return @outcomes;
}

sub faults_ok
{
	my ($how) = @_;
	my @needed = blocks_of(0);
	my %is_needed = map { $_ => 1 } @needed;
	my ($spare) = grep { !$is_needed{$_} } blocks_of(1);
	my $answer = sql($first);
	my ($error, $checksum) = outcomes_at($needed[-1]);

	like($error, qr/ERROR: .*could not read block.*Input\/output error/, "$how: a read error is the usual one");
	like($checksum, qr/ERROR: .*invalid page in block $needed[-1]\b/, "$how: and so is a wrong checksum");
	if ($how =~ /direct/)
	{
		ok($spare, "$how: some page is only read ahead");
		is_deeply([ outcomes_at($spare) ], [ $answer, $answer ], "$how: which fails no query");
	}

	Finger::SlowDisk::restart($node, 'shared_buffers = 2MB');
	my (undef, $pins, $cancelled) = $node->psql(
		'postgres', q{SET statement_timeout = 60;
		SELECT count(*) FROM source q, LATERAL (SELECT md5(body) FROM items ORDER BY v <-> q.v LIMIT 40) n;
		RESET statement_timeout;
		SELECT finger_index_info('items_finger') \gset
		SELECT count(*) FROM pg_buffercache
		WHERE pinning_backends > 0 AND relfilenode IN (pg_relation_filenode('items'), pg_relation_filenode('items_finger'))},
		on_error_stop => 0);
	like($cancelled, qr/^[^\n]*canceling statement due to statement timeout$/, "$how: a cancel is the only error");
	is($pins, 0, "$how: and leaves no pin");

	Finger::SlowDisk::restart($node, 'shared_buffers = 128kB');
	is(sql($work{'values in TOAST'}), $answers{'values in TOAST'}, "$how: sixteen buffers will do");
	return;
}

faults_ok('buffered');

if ($version >= 18)
{
	my @methods = split /,/, sql("SELECT array_to_string(enumvals, ',') FROM pg_settings WHERE name = 'io_method'");

	# A kernel may forbid io_uring.
	$node->stop;
	@methods = grep { $_ ne 'io_uring' } @methods
	  unless run_log([ 'postgres', '--single', '-D', $node->data_dir, '-c', 'io_method=io_uring', 'postgres' ], '<', \'');
	$node->start;
	for my $method (@methods)
	{
		for my $direct ('', 'data')
		{
			my $how = $direct ? "direct, $method" : $method;

			Finger::SlowDisk::restart($node, "io_method = $method", "debug_io_direct = '$direct'",
				'shared_buffers = 4MB', 'max_connections = 10');
			my $c = counted($work{'values in TOAST'});
			is($c->{result}, $answers{'values in TOAST'}, "$how: the same answer");
			cmp_ok(4 * $c->{waits}, '<', $c->{pages}, "$how: $c->{waits} waits for $c->{pages} pages") unless $direct;
			next if $how ne 'direct, worker';
			cmp_ok($c->{at_once}, '>', 1, "$how: a search has several reads at once");
			$c = counted($sweep);
			cmp_ok(2 * $c->{calls}, '<', $c->{pages}, "$how: a sweep asks for $c->{pages} pages in $c->{calls} reads");
		}
	}
	$node->append_conf('postgresql.conf', 'io_method = worker');
	faults_ok('direct');
}

# A scan keeps no pin for what it has announced, so each partition costs what it does with any index.
Finger::SlowDisk::restart($node, 'shared_buffers = 16MB');
sql(q{CREATE TABLE parts (LIKE source) PARTITION BY RANGE (id);
	SELECT format('CREATE UNLOGGED TABLE part%s PARTITION OF parts FOR VALUES FROM (%s) TO (%s)', i, 2 * i, 2 * i + 2)
	FROM generate_series(0, 999) i \gexec
	INSERT INTO parts SELECT * FROM source WHERE id < 2000;
	CREATE INDEX ON parts USING finger (v) WITH (code = none)});
answers(ranking('l2', 'parts'), 'a thousand partitions', over => 'queries LIMIT 1', by => 'index', exact => 1);

unlike(slurp_file($node->logfile), qr/refcount leak|was not closed|leaked/, 'nothing has leaked');

done_testing();
