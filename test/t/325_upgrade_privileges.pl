# Privileges on the extension's functions last through each path of updates, and then
# through a dump and through pg_upgrade.
use strict;
use warnings;

use Finger::Deployment;
use PostgreSQL::Test::Utils;
use Test::More;

my $FUNCTIONS = 'FUNCTION finger_index_info(regclass), finger_check(regclass, boolean)';

my %CHANGES = (
	untouched => '',
	granted => "GRANT EXECUTE ON $FUNCTIONS TO monitor WITH GRANT OPTION;",
	revoked => "REVOKE EXECUTE ON $FUNCTIONS FROM PUBLIC;",
	replaced => "REVOKE EXECUTE ON $FUNCTIONS FROM PUBLIC; GRANT EXECUTE ON $FUNCTIONS TO monitor, leaver;");

# The first version, then those that it is updated to before today's.  The user changes privileges
# under the first, and takes those of "leaver" away under the last.
my %PATHS = (fresh => [], from_1 => ['1.0'], from_1_by_2 => [ '1.0', '2.0' ], from_2 => ['2.0']);

my $PRIVILEGES = q{
	SELECT proname, grantee::regrole::text, is_grantable
	FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner)))
	WHERE proname IN ('finger_index_info', 'finger_check', 'finger_stat_reset')
	UNION ALL SELECT relname, grantee::regrole::text, is_grantable
	FROM pg_class, aclexplode(relacl) WHERE relname = 'finger_stat_indexes' AND privilege_type = 'SELECT'
	ORDER BY 1, 2};
my $RECORDED = q{
	SELECT proname, initprivs FROM pg_init_privs JOIN pg_proc p ON (p.tableoid, p.oid) = (classoid, objoid)
	WHERE proname LIKE 'finger%' ORDER BY 1};

# Each case is a database.  Its extension is in a schema that is not on the usual path.
my @cases = map { my $path = $_; map { [ $path, $_ ] } sort keys %CHANGES } sort keys %PATHS;

sub install
{
	my ($path, $change) = @_;
	my ($first, @later) = @{ $PATHS{$path} };

	return
		'CREATE SCHEMA "Search"; SET search_path = "Search"; CREATE EXTENSION finger'
	  . ($first ? " VERSION '$first';" : ';')
	  . $CHANGES{$change}
	  . join('', map { "ALTER EXTENSION finger UPDATE TO '$_';" } @later)
	  . "REVOKE EXECUTE ON $FUNCTIONS FROM leaver; RESET search_path;"
	  . ($first ? 'ALTER EXTENSION finger UPDATE;' : '');
}

sub populate
{
	my ($node) = @_;

	$node->start;
	$node->sql('CREATE ROLE monitor; CREATE ROLE leaver;' . join '', map { "CREATE DATABASE $_->[0]_$_->[1];" } @cases);
	$node->safe_psql("$_->[0]_$_->[1]", install(@$_)) for @cases;
	is($node->psql('postgres', 'DROP ROLE leaver'), 0, 'a role that has lost its privileges can be dropped');
	return;
}

sub states
{
	my ($node) = @_;
	return { map { $_ => $node->safe_psql($_, "$PRIVILEGES; $RECORDED") } map { "$_->[0]_$_->[1]" } @cases };
}

my $source = Finger::Deployment->create('source');
populate($source);

# Whatever the path, all must be as in a new installation with the same changes.
my $states = states($source);
my %expected = map { ("$_->[0]_$_->[1]" => $states->{"fresh_$_->[1]"}) } @cases;
like($expected{fresh_replaced}, qr/^finger_index_info\|monitor\|f$/m, 'a grant shows');
unlike($expected{fresh_replaced}, qr/^finger_index_info\|-/m, 'and so does a revocation');
like($expected{fresh_untouched}, qr/^finger_stat_indexes\|-/m, 'all may read the view');
unlike($expected{fresh_untouched}, qr/^finger_stat_reset\|-/m, 'but not reset its counters');
is_deeply($states, \%expected, 'after the updates');
like(($source->psql('postgres', 'DROP ROLE monitor'))[2], qr/from_1_by_2_replaced/, 'a role with privileges is still needed');

# Without the role that was dropped.
my $restored = Finger::Deployment->create('restored');
$restored->start;
$restored->sql('CREATE ROLE monitor');
for my $database (sort keys %expected)
{
	my ($dump) = run_command([ 'pg_dump', '--create', '--dbname', $source->connstr($database) ]);

	$restored->sql($dump);
}
is_deeply(states($restored), \%expected, 'after a dump and a restore');
$_->stop for $source, $restored;

my $old = Finger::Deployment->create('old', install_path => $ENV{FINGER_OLD_INSTALL});
populate($old);
is_deeply(states($old), \%expected, 'after the updates on the older server');

my $new = Finger::Deployment->create('new');
$new->upgrade_ok($old);
$new->start;
is_deeply(states($new), \%expected, 'after pg_upgrade');

done_testing();
