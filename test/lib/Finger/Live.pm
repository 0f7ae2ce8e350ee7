# A server for the tests that write.  By convention they have a table
# t(id, v, note) with a finger index t_v, described by a "shape".
package Finger::Live;

use strict;
use warnings;

use parent 'PostgreSQL::Test::Cluster', 'Exporter';

use File::Basename;
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

our @EXPORT_OK = qw(%SHAPES %ALL_SHAPES shape keyed same_key rows);

my %OPERATORS = (l2 => '<->', ip => '<#>', cosine => '<=>', l1 => '<+>');

sub shape
{
	my ($dims, $metric, $options) = @_;
	return {
		name => "$dims dimensions, $metric" . ($options ? ", $options" : ''),
		dims => $dims,
		op => $OPERATORS{$metric},
		using => "USING finger (v real_${metric}_ops)" . ($options ? " WITH ($options)" : ''),
	};
}

# The same with a key column, which is an expression that is never NULL.
sub keyed
{
	my ($shape, $key) = @_;
	return { %$shape, name => "$shape->{name}, by $key", key => "($key)", using => $shape->{using} =~ s/\(v /(($key), v /r };
}

# Between them: both codes, both precisions, each metric, and slots that share
# a page, straddle pages, and take more pages than one WAL record covers.
our %SHAPES = (
	l2 => shape(12, 'l2'),
	cosine => shape(40, 'cosine', 'code = int8'),
	ip => shape(20, 'ip', 'm = 12, precision = int16'),
	straddling => shape(768, 'cosine'),
	wide => shape(1536, 'ip', 'code = int8'),
	huge => shape(16000, 'l2', 'm = 4, precision = single'));

# For the tests of concurrency and WAL, also bytes, bare edges, a few keys between
# which an UPDATE moves rows, and many keys that come and go.
our %ALL_SHAPES = (
	%SHAPES,
	compact => shape(40, 'cosine', 'precision = int8, code = none'),
	l1 => shape(24, 'l1', 'precision = int8'),
	few_keys => keyed(shape(24, 'l2'), '(id + note) % 3'),
	many_keys => keyed(shape(12, 'cosine'), "'k' || (id / 3)::text"));

# A WHERE clause for the key of a new row with this id, or nothing.
sub same_key
{
	my ($shape, $id) = @_;
	return $shape->{key} ? "WHERE $shape->{key} = (SELECT $shape->{key} FROM (VALUES (($id)::bigint, 0)) r(id, note))" : '';
}

# An INSERT of the rows with these ids.  The seed of their vectors is an
# expression of g, the id.
sub rows
{
	my ($shape, $first, $last, $seed) = @_;
	$seed //= 'g';
	return "INSERT INTO t SELECT g, vec($seed, $shape->{dims}) FROM generate_series($first, $last) g;";
}

# Takes "conf", "checksums", and the parameters of init.
sub launch
{
	my ($class, $name, %params) = @_;
	my $self = $class->new($name);
	my @checksums = $params{checksums} ? '-k' : $self->pg_version >= 18 ? '--no-data-checksums' : ();

	$self->init(%params, extra => [ '--encoding=UTF8', @checksums ]);
	$self->append_conf(
		'postgresql.conf', qq{
		autovacuum = off
		jit = off
		log_statement = none
		max_connections = 30
		shared_buffers = 64MB
		statement_timeout = ${PostgreSQL::Test::Utils::timeout_default}s
		} . ($params{conf} // ''));
	$self->start;
	$self->sql(slurp_file(dirname(__FILE__) . '/Live/fixtures.sql'));
	return $self;
}

sub sql
{
	my ($self, $sql) = @_;
	return $self->safe_psql('postgres', "SET client_min_messages = warning; $sql");
}

# The one row of a query, as a hash.
sub row
{
	my ($self, $query, $setup) = @_;
	my $pairs = $self->sql(
		($setup // '') . "SELECT key, value FROM ($query) q, json_each_text(to_json(q))");

	return { map { split /\|/, $_, 2 } split /\n/, $pairs };
}

# What a statement that should fail says, with its SQLSTATE.
sub error
{
	my ($self, $sql) = @_;
	my (undef, undef, $error) = $self->psql('postgres', "\\set VERBOSITY verbose\n$sql");

	return $error;
}

sub await
{
	my ($self, $condition) = @_;
	$self->poll_query_until('postgres', "SELECT $condition") or die "timed out: $condition";
	return;
}

# Make t anew.  $load runs before the index is built.
sub create
{
	my ($self, $shape, $load, $persistence) = @_;

	# Compressing wide vectors would take longer than indexing them.
	$self->sql(
		"DROP TABLE IF EXISTS t;
		CREATE @{[ $persistence // '' ]} TABLE t (id bigint, v real[], note int DEFAULT 0);
		ALTER TABLE t ALTER v SET STORAGE EXTERNAL;
		@{[ $load // '' ]}
		CREATE INDEX t_v ON t $shape->{using};");
	return;
}

sub index_info { return $_[0]->row("SELECT * FROM finger_index_info('t_v')"); }
sub index_size { return $_[0]->sql("SELECT pg_relation_size('t_v')"); }

# One test: the checker passes, a drained scan gives each row once, and the
# checker's counts are as expected.  Unless told otherwise, with undef for
# "any", every node must be reachable and anchored.  Returns the counts.
sub is_sound
{
	my ($self, $shape, $name, %expected) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $counts = $self->row(
		"SELECT *, misread('t_v', '$shape->{op}', vec(0, $shape->{dims})),
			rows - (SELECT count(*) FROM t) AS dead_rows
		FROM finger_check('t_v', true)");

	%expected = (misread => 0, unreachable_nodes => 0, unanchored_nodes => 0, %expected);
	delete @expected{ grep { !defined $expected{$_} } keys %expected };
	is_deeply({ %$counts{ keys %expected } }, \%expected, $name) or diag explain $counts;
	return $counts;
}

# Likewise, after a VACUUM that has to leave nothing undone.
sub vacuums_clean
{
	my ($self, $shape, $name, %expected) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$self->sql('VACUUM (INDEX_CLEANUP ON) t');
	return $self->is_sound($shape, $name, dead_rows => 0, dead_nodes => 0, %expected);
}

# The recall and the node reads of the graph.  Takes "k" and "ef_search".
sub measure
{
	my ($self, $shape, $queries, %params) = @_;

	$queries =~ s/ FROM /, $shape->{key} FROM / if $shape->{key};
	return $self->row(
		"SELECT * FROM measure('t_v', '$shape->{op}', \$q\$$queries\$q\$, @{[ $params{k} // 10 ]})",
		$params{ef_search} && "SET finger.ef_search = $params{ef_search};");
}

# A table pool(id, v) of Fashion-MNIST's pictures at half their resolution.
sub load_pool
{
	my ($self, $count) = @_;
	my @pixels = grep { $_ % 2 && int($_ / 28) % 2 } 0 .. 783;
	my $file = $self->basedir . '/pool';

	open my $in, '-|:raw', 'gzip', '-dc', '/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz'
	  or die "could not read Fashion-MNIST: $!";
	open my $out, '>', $file or die "could not write $file: $!";
	read $in, my $picture, 16;
	for my $id (1 .. $count)
	{
		read($in, $picture, 784) == 784 or die 'could not read Fashion-MNIST';
		print $out "$id\t{", join(',', (unpack 'C*', $picture)[@pixels]), "}\n";
	}
	close $out or die "could not write $file: $!";
	close $in;
	$self->sql("CREATE UNLOGGED TABLE pool (id bigint PRIMARY KEY, v real[]); COPY pool FROM '$file'");
	return shape(scalar @pixels, 'l2');
}

sub session
{
	my ($self, %params) = @_;
	my $session = $self->background_psql('postgres', %params);

	$session->set_query_timer_restart;
	$session->query_safe("LOAD 'finger'; SET client_min_messages = warning");
	return $session;
}

# Start statements in a session of their own, and do not wait for them.
sub spawn
{
	my ($self, $sql, %params) = @_;
	my $session = $self->session(%params);

	$session->query_until(qr/started/, "\\echo started\n$sql;\n");
	return $session;
}

# Start statements, and wait until they stand at a test point.  Returns a
# function that lets them finish, and returns what errors they had.
sub pause
{
	my ($self, $point, $sql) = @_;
	my $lock = ++$self->{_last_lock};
	my $gate = $self->session;

	$gate->query_safe("SELECT pg_advisory_lock($lock)");
	my $session = $self->spawn(
		"SET finger.test_pause_at = '$point'; SET finger.test_pause_lock = $lock; $sql",
		on_error_stop => 0);
	$self->await("EXISTS (SELECT FROM pg_locks WHERE objid = $lock AND NOT granted)");

	return sub {
		$gate->quit;
		$session->quit;
		return $session->{stderr};
	};
}

1;
