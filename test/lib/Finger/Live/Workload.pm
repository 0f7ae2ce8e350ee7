# pgbench scripts that write and search the table t, and fail on a wrong answer.
package Finger::Live::Workload;

use strict;
use warnings;

use Exporter 'import';
use Finger::Live qw(same_key rows);
use IPC::Run;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(create_busy_table start_workload finish_workload);

# Ids are drawn from this many, so the table keeps its size.
sub id_range { return $_[0]{dims} > 2000 ? 40 : 600; }

sub create_busy_table
{
	my ($node, $shape) = @_;

	$node->create($shape, rows($shape, 1, id_range($shape) / 2));
	$node->sql(
		q{
		ALTER TABLE t ADD PRIMARY KEY (id);
		CREATE INDEX ON t (note);
		CREATE OR REPLACE FUNCTION require(truth boolean, what text) RETURNS void
		LANGUAGE plpgsql AS $$ BEGIN ASSERT truth, what; END $$;
		});
	return;
}

# Each script has a weight.  Those that write lock one row or skip locked ones,
# so any deadlock is the index's doing.
sub scripts
{
	my ($shape) = @_;
	my $range = id_range($shape);
	my $draw = "\\set id random(1, $range)\n\\set seed random(1, 1000000000)\n";
	my $fresh = "vec(:seed, $shape->{dims})";
	my $upsert = sub { "INSERT INTO t VALUES (:id, $_[0]) ON CONFLICT (id) DO UPDATE SET v = excluded.v;" };
	my $some = sub { "id IN (SELECT id FROM t WHERE $_[0] FOR UPDATE SKIP LOCKED)" };
	my %scripts = (
		insert => [ 30, $upsert->($fresh) ],
		copy => [ 10, $upsert->("vec(:seed % 3, $shape->{dims})") ],
		unordered => [ 2, $upsert->("CASE WHEN :seed % 2 = 0 THEN array_fill(0, '{$shape->{dims}}') END") ],
		abort => [ 4, 'BEGIN;' . $upsert->($fresh) . 'ROLLBACK;' ],
		update => [ 10, 'UPDATE t SET note = note + 1 WHERE id = :id;' ],
		versions => [ 1, 'UPDATE t SET note = note + 1 WHERE ' . $some->("v[1] = (vec(:seed % 3, 1))[1]") . ';' ],
		delete => [ 15, 'DELETE FROM t WHERE id = :id;' ],
		purge => [ 1, 'DELETE FROM t WHERE ' . $some->('id % 8 = :id % 8 OR :seed % 10 = 0') . ';' ],
		vacuum => [ 3, 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF, SKIP_LOCKED) t;' ],
		search => [
			15, qq{
			SELECT require(count(DISTINCT id) = count(*), 'repeated row'),
				require(bool_or(d < before) IS NOT TRUE, 'wrong order')
			FROM (SELECT *, lag(d) OVER () AS before
				  FROM (SELECT id, v $shape->{op} $fresh AS d FROM t @{[ same_key($shape, ':id') ]} ORDER BY 2 LIMIT 10) s) w;}
		],
		drain => [ 2, "SELECT require(misread('t_v', '$shape->{op}', $fresh) = 0, 'lost or repeated row');" ],
		check => [ 1, "SELECT finger_check('t_v', true), finger_index_info('t_v');" ]);

	$_->[1] = $draw . $_->[1] for values %scripts;
	return \%scripts;
}

# Takes "options" for pgbench, and either "only" or "without" a list of scripts.
sub start_workload
{
	my ($node, $shape, %params) = @_;
	my $scripts = scripts($shape);
	my $workload = { output => '' };
	my @command = ($node->installed_command('pgbench'), '--no-vacuum', split(' ', $params{options}));

	delete @$scripts{ @{ $params{without} // [] } };
	for my $name (sort @{ $params{only} // [ keys %$scripts ] })
	{
		my $file = $node->basedir . "/$name.pgbench";

		unlink $file;
		append_to_file($file, $scripts->{$name}[1]);
		push @command, '--file', "$file\@$scripts->{$name}[0]";
	}

	local $ENV{PGOPTIONS} = '-c enable_seqscan=off -c finger.ef_search=6 -c client_min_messages=error';
	$workload->{run} =
	  IPC::Run::start([ @command, $node->connstr('postgres') ], '>&', \$workload->{output});
	return $workload;
}

# Wait for the end.  Returns '', or if a transaction failed, all the output.
sub finish_workload
{
	my ($workload) = @_;
	my $succeeded = $workload->{run}->finish;

	$workload->{output} =~ s/^(SQL script| - ).*\n//gm;
	return $succeeded && $workload->{output} =~ /^number of failed transactions: 0 /m ? '' : $workload->{output};
}

1;
