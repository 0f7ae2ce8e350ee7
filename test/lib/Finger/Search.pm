# Tests of what a scan returns, against the exact plan.
#
# A test file runs on real[].  Its twin, with "pgvector" in its name, passes it
# to rerun_on_vector.
package Finger::Search;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use JSON::PP;
use List::Util 'min';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw($TYPE @METRICS %OPERATOR rerun_on_vector start_server sql row literal
  create_table append_rows load index_sql create_index ranking compare judge answers
  memory_growth);

our $TYPE = 'real[]';
our $INSTALL;    # another installation for the server to run from
our @METRICS = qw(l2 ip cosine);
our %OPERATOR = (l2 => '<->', ip => '<#>', cosine => '<=>', l1 => '<+>');

my $RECALL_FLOOR = 0.95;
my $node;

sub rerun_on_vector
{
	my ($file) = @_;

	$TYPE = 'vector';
	require './' . dirname($0) . "/$file";
	return;
}

# Arguments are lines of postgresql.conf.
sub start_server
{
	$node = PostgreSQL::Test::Cluster->new('search', install_path => $INSTALL);
	$node->init;
	$node->append_conf(
		'postgresql.conf',
		join "\n",
		'shared_buffers = 256MB', 'autovacuum = off', 'jit = off', 'log_statement = none',
		'max_parallel_workers_per_gather = 0', 'max_parallel_maintenance_workers = 0',
		"session_preload_libraries = 'finger'", @_);
	$node->start;
	sql('CREATE EXTENSION ' . ($TYPE eq 'vector' ? 'finger_pgvector CASCADE' : 'finger'));
	sql(join '', map { slurp_file($_) } 'sql/include/helpers.sql', dirname(__FILE__) . '/Search/compare.sql');
	srand 1;
	return $node;
}

sub sql { return $node->safe_psql('postgres', $_[0]); }

# The one row of a query, as a hash.  $before runs first and must print nothing.
sub row
{
	my ($query, $before) = @_;
	return decode_json(sql(($before // '') . "; SELECT to_json(r) FROM ($query) r"));
}

sub brackets { return $TYPE eq 'vector' ? "[$_[0]]" : "{$_[0]}"; }

sub literal { return "'" . brackets($_[0]) . "'::$TYPE"; }

sub create_table
{
	my ($table) = @_;
	sql("SET client_min_messages = warning; DROP TABLE IF EXISTS $table;
		 CREATE UNLOGGED TABLE $table (id serial, v $TYPE)");
	return;
}

# Vectors are as Finger::Search::Shapes draws them, or undef for NULL.
sub append_rows
{
	my ($table, @vectors) = @_;
	my $file = "$PostgreSQL::Test::Utils::tmp_check/rows";

	unlink $file;
	append_to_file($file, join '', map { (defined ? brackets($_) : '\N') . "\n" } @vectors);
	sql("COPY $table (v) FROM '$file'");
	return;
}

sub load
{
	create_table($_[0]);
	append_rows(@_);
	return;
}

# The index is named TABLE_METRIC.
sub index_sql
{
	my ($table, $metric, $options) = @_;
	my $class = ($TYPE eq 'vector' ? 'vector' : 'real') . "_${metric}_ops";

	return "CREATE INDEX ${table}_$metric ON $table USING finger (v $class)"
	  . ($options ? " WITH ($options)" : '');
}

sub create_index
{
	sql(index_sql(@_));
	return;
}

# A query for the rows of $from by their distance from $1.
sub ranking
{
	my ($metric, $from, $tail) = @_;
	return "SELECT id, v $OPERATOR{$metric} \$1 FROM $from ORDER BY 2 " . ($tail // 'LIMIT 10');
}

# Runs a query both ways for each parameter, and sums up the comparisons.
#   over    a FROM item whose column v has the parameters; by default "queries"
#   before  SQL to run first in the same session
#   cursor  read the index's answer through an approximate cursor
sub compare
{
	my ($query, %option) = @_;
	my $over = $option{over} // 'queries';
	my $cursor = $option{cursor} ? 'true' : 'false';

	return row(
		qq{SELECT count(*) AS queries, bool_and(indexed) AS indexed,
				bool_and(same_distances) AS same_distances, bool_and(same_ids) AS same_ids,
				sum(rows) AS rows, sum(exact_rows) AS exact_rows,
				coalesce(sum(hits) / nullif(sum(exact_rows), 0), 1)::float4 AS recall,
				sum(repeats) AS repeats, sum(falls) AS falls, sum(rechecks) AS rechecks,
				sum(rows_skipped) AS rows_skipped, avg(node_reads)::int AS node_reads,
				count(*) FILTER (WHERE node_reads > 0) AS searches,
				count(*) FILTER (WHERE estimates > 0) AS coded_searches,
				count(*) FILTER (WHERE swept_nodes > 0) AS sweeps
			FROM (SELECT v FROM $over) p, compare(\$query\$$query\$query\$, p.v, $cursor)},
		$option{before});
}

# What the counters must show for each way that a scan can go.
my %PROOF = (
	codes => sub { $_[0]{coded_searches} == $_[0]{queries} && !$_[0]{sweeps} },
	graph => sub { $_[0]{searches} == $_[0]{queries} && !$_[0]{sweeps} },
	'codes first' => sub { $_[0]{coded_searches} == $_[0]{queries} },
	'codes, then sweep' =>
	  sub { $_[0]{coded_searches} == $_[0]{queries} && $_[0]{sweeps} == $_[0]{queries} },
	sweep => sub { !$_[0]{searches} && $_[0]{sweeps} == $_[0]{queries} },
	index => sub { 1 });

# One test of a comparison: a full answer, in order, that has the recall.
#   by       a key of %PROOF; by default "codes"
#   recall   the floor
#   exact    every distance is that of the exact plan
#   cursor   the rows that the scan skipped are missing
#   relaxed  rows may be out of order
#   rows     how many rows each query has
sub judge
{
	my ($c, $name, %option) = @_;
	my $by = $option{by} // 'codes';
	my $skipped = $option{cursor} ? $c->{rows_skipped} : 0;
	my %holds = (
		'the plan uses finger' => $c->{indexed},
		"answered by $by" => $PROOF{$by}->($c),
		'all rows' => $c->{rows} + $skipped == $c->{exact_rows},
		'the stated rows' => defined $option{rows}
		? $c->{exact_rows} == $option{rows} * $c->{queries}
		: $c->{exact_rows} > 0,
		'no row twice' => $c->{repeats} == 0,
		'in order' => $option{relaxed} || $c->{falls} == 0,
		'the exact distances' => !$option{exact} || $c->{same_distances},
		recall => $c->{recall} >= ($option{recall} // $RECALL_FLOOR));
	my @broken = grep { !$holds{$_} } sort keys %holds;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	ok(!@broken, "$name (recall $c->{recall}, $c->{node_reads} reads)")
	  or diag('expected ', join('; ', @broken), ': ', JSON::PP->new->canonical->encode($c));
	return $c;
}

# Takes the options of both compare and judge.
sub answers
{
	my ($query, $name, %option) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return judge(compare($query, %option), $name, %option);
}

# An upper bound, in kB, on the memory that a backend adds while it runs $work,
# shared segments included.  $before warms it up.  Address space overstates that
# by blocks not yet used, and resident size by the shared buffers first touched,
# so take the lesser.  Undefined without /proc, and under a sanitizer.
sub memory_growth
{
	my ($before, $work) = @_;
	my $status = q{SELECT pg_read_file('/proc/self/status')};

	return undef if $ENV{FINGER_SANITIZE} || !-r '/proc/self/status';
	my ($size, $resident, $peak_size, $peak_resident) =
	  sql("$before; $status; $work; $status") =~
	  /^VmSize:\s*(\d+).*?^VmRSS:\s*(\d+).*^VmPeak:\s*(\d+).*^VmHWM:\s*(\d+)/ms
	  or die 'no sizes in /proc/self/status';
	note 'address space ', $peak_size - $size, ', resident ', $peak_resident - $resident;
	return min($peak_size - $size, $peak_resident - $resident);
}

1;
