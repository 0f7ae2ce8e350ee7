# Makes the tables for the generated queries of grammar.sql and contract.sql, and runs those.
package Finger::Search::Contract;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use Finger::Search;
use Finger::Search::Shapes;
use JSON::PP;
use List::Util 'sum0';
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(start_trials make_tables focuses run_trials describe recall_of);

my %POLICIES = (
	by_key => "tenant = current_setting('trial.tenant')::integer",
	by_filter => 'id % 3 <> 1',
	by_exists => 'EXISTS (SELECT FROM roles WHERE usr = tenant AND usr % 7 = 1)',
	by_key_or_flag => "tenant = 7 OR current_setting('trial.tenant') = '1'",
	by_subquery => "tenant IN (SELECT usr FROM roles WHERE role = 'admin')");

# For each set of data: its rows, its query vectors, and the tenant of a row.
my %DATA = (
	# Two tenants are large, and the others have a few rows.  There are copies, zero vectors and NULLs.
	mixed => sub {
		my $shape = low_rank(20, 5, 0.3);
		my $zero = join ',', (0) x 20;
		my @rows = draw($shape, 2400);

		$rows[ rand @rows ] = $_ for ($rows[0]) x 40, ($zero) x 5, (undef) x 20;
		return (\@rows, [ draw($shape, 10), $rows[0], $zero, draw($shape, 5), undef, @rows[ 0, 1 ], draw($shape, 5) ],
			'CASE WHEN id % 20 > 0 THEN id % 5 / 3 ELSE nullif(id / 20 % 30, 2) END');
	},

	# Each tenant has a topic of its own, so one graph has all the nearest rows, and the others only far ones.
	topics => sub {
		my @centres = map { [ map { 3 * rand() } 1 .. 20 ] } 1 .. 32;
		my $spread = scaled(low_rank(20, 5, 0.3), sub { 0.2 });
		my $next = 0;
		my $shape = sub { my @centre = @{ $centres[ ++$next % @centres ] }; map { $_ + shift @centre } $spread->() };

		return ([ draw($shape, 32 * 1300) ], [ draw($shape, 24) ], 'id % 32');
	});

my ($node, $loaded, $tenant);

sub start_trials
{
	$node = start_server('finger.ef_search = 24', "statement_timeout = ${PostgreSQL::Test::Utils::timeout_default}s");
	sql(join '', map { slurp_file(dirname(__FILE__) . "/$_.sql") } qw(grammar contract));
	sql(join('', map { "CREATE ROLE $_;" } sort keys %POLICIES)
		  . "ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC;
		CREATE TABLE roles AS
			SELECT usr, CASE usr % 2 WHEN 0 THEN 'admin' ELSE 'reader' END AS role FROM generate_series(0, 30) usr");
	return;
}

# Takes:
#   columns, options  of the index
#   operator          its distance
#   value             how a row's value comes from its vector v; by default as it is
#   data              a key of %DATA; by default "mixed"
#   tenant            a row's tenant, in place of that data's own
sub make_tables
{
	my %index = (value => 'v', options => 'm = 16', data => 'mixed', @_);

	if (($loaded // '') ne $index{data})
	{
		srand 1;
		(my $rows, my $asks, $tenant) = $DATA{ $loaded = $index{data} }->();
		load('items', @$rows);
		load('asks', @$asks);
		sql('ALTER TABLE items SET LOGGED; ALTER TABLE asks SET LOGGED');
	}

	# The tables are logged, so that the trials can go on after a crash.
	sql(qq{
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS docs, parts, marks, shares, turns;
		DELETE FROM choices WHERE slot = 'operator';
		CALL offer('operator', 1, '{}', ARRAY['$index{operator}']);
		CREATE TABLE turns AS
			SELECT id AS turn, (ARRAY[0, 1, 7, 0, 1, 99, NULL])[1 + id % 7] AS tenant, $index{value} AS v FROM asks;
		CREATE TABLE docs AS
			SELECT id, @{[ $index{tenant} // $tenant ]} AS tenant, CASE WHEN id % 11 = 0 THEN id / 11 % 50 ELSE 0 END AS lang,
				id % 100 AS shelf, $index{value} AS v
			FROM items;
		CREATE TABLE parts (LIKE docs) PARTITION BY RANGE (id);
		CREATE TABLE parts_small PARTITION OF parts FOR VALUES FROM (0) TO (100);
		CREATE TABLE parts_large PARTITION OF parts DEFAULT;
		INSERT INTO parts SELECT * FROM docs WHERE id <= 2400;
		CREATE TABLE marks AS SELECT id FROM docs WHERE id % 3 = 0;
		CREATE UNIQUE INDEX ON marks (id);
		CREATE TABLE shares AS SELECT id AS doc, (id / 7 + i) % 8 AS reader FROM docs, generate_series(1, 4) i;}
		  . join('', map { index_and_policies($_, %index) } qw(docs parts))
		  . 'ANALYZE docs, parts, marks, shares, turns, roles; CHECKPOINT');
	return;
}

sub index_and_policies
{
	my ($table, %index) = @_;

	return "CREATE INDEX ON $table USING finger ($index{columns}) WITH ($index{options}); CREATE INDEX ON $table (shelf);
		DELETE FROM $table WHERE id % 17 = 0; UPDATE $table SET tenant = 1 WHERE id % 190 = 1;
		ALTER TABLE $table ENABLE ROW LEVEL SECURITY;"
	  . join '', map { "CREATE POLICY $_ ON $table TO $_ USING ($POLICIES{$_});" } sort keys %POLICIES;
}

sub focuses { return split /\n/, sql('SELECT name FROM focuses ORDER BY 1'); }

# Runs a trial for each focus given, which may be '', with seeds from the first on.  Returns
# what run_trial says of each, and in "draw" the call that makes the trial.
sub run_trials
{
	my ($seed, @focuses) = @_;
	my @draws = map { sprintf "draw_trial(%d, '%s')", $seed++, $_ } @focuses;
	my @results;

	while (@results < @draws)
	{
		my ($status, $output, $error) =
		  $node->psql('postgres', join '', map { "SELECT to_json(run_trial($_));\n" } @draws[ @results .. $#draws ]);

		push @results, map { decode_json($_) } split /\n/, $output;
		next if $status == 0;
		die $error if $status != 2;

		push @results, { fault => 'a crash' };
		$node->stop('immediate', fail_ok => 1);
		$node->start;
	}
	$results[$_]{draw} = $draws[$_] for 0 .. $#draws;
	return @results;
}

# A trial's fault, and the commands that it ran.
sub describe
{
	my ($result) = @_;

	return "$result->{draw}: $result->{fault}\n"
	  . sql("SELECT concat_ws(E';\\n', session, settings, tried, 'EXECUTE tried' || arguments) FROM $result->{draw}");
}

# The recall of some trials, and the rows that it is a share of.
sub recall_of
{
	my $rows = sum0 map { $_->{rows} // 0 } @_;

	return (sprintf('%.3f', $rows && sum0(map { $_->{hits} // 0 } @_) / $rows), $rows);
}

1;
