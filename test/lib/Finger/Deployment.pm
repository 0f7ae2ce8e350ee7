# A server for the tests of shards, dumps, upgrades and settings.  Its database
# "postgres" has the functions of the regression tests.
package Finger::Deployment;

use strict;
use warnings;

use parent 'PostgreSQL::Test::Cluster';

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

# Versions differ in whether they use checksums by default, and pg_upgrade needs them alike.
sub create
{
	my ($class, $name, %params) = @_;
	my $self = $class->new($name, %params);

	$self->init(extra => ['-k']);
	$self->append_conf('postgresql.conf', "autovacuum = off\njit = off");
	return $self;
}

sub launch
{
	my ($class, $name, %params) = @_;
	my $self = $class->create($name, %params);

	$self->start;
	$self->sql('CREATE EXTENSION finger; ' . slurp_file('sql/include/helpers.sql'));
	return $self;
}

sub sql
{
	my ($self, $sql) = @_;
	return $self->safe_psql('postgres', $sql);
}

# Stops the old server, and has pg_upgrade bring its data here.
sub upgrade_ok
{
	my ($self, $old) = @_;
	my $old_bin = $old->sql("SELECT setting FROM pg_config WHERE name = 'BINDIR'");
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$old->stop;

	# pg_upgrade writes its scripts into the current directory.  It leaves logs only if it fails.
	chdir $PostgreSQL::Test::Utils::tmp_check or die "could not change directory: $!";
	PostgreSQL::Test::Utils::command_ok(
		[
			'pg_upgrade', '--no-sync',
			'--old-bindir' => $old_bin,
			'--old-datadir' => $old->data_dir,
			'--old-port' => $old->port,
			'--new-datadir' => $self->data_dir,
			'--new-port' => $self->port,
			'--socketdir' => $self->host
		],
		'pg_upgrade');
	diag substr(slurp_file($_), -1000) for glob $self->data_dir . '/pg_upgrade_output.d/*/log/pg_upgrade_dump_*.log';
	return;
}

# The query goes through this index, is guided by its codes, and gets the exact answer.
sub answers_ok
{
	my ($self, $query, $index, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is($self->sql("SELECT * FROM answer_of(\$\$$query\$\$)"), "$index|t|t", $name);
}

1;
