# A build goes on alone where shared memory is short, as it is in a container.
use strict;
use warnings;

# Start again in a mount namespace of our own, with a small /dev/shm.
BEGIN
{
	my @confined = (
		qw(unshare --user --map-current-user --keep-caps --mount sh -c),
		'mount -t tmpfs -o size=4m tmpfs /dev/shm && exec "$@"', 'sh');

	if (!@ARGV)
	{
		exec @confined, $^X, (map { "-I$_" } @INC), $0, 'confined'
		  if system(@confined, 'true') == 0;
		print "1..0 # SKIP user namespaces are not available\n";
		exit;
	}
}

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $node =
  start_server('max_parallel_maintenance_workers = 2', 'dynamic_shared_memory_type = posix');
my $shape = embedding(40);

load('queries', draw($shape, 20));
load('items', draw($shape, 1000));
sql('ALTER TABLE items SET (parallel_workers = 2)');

sub build
{
	my ($before, $how) = @_;

	sql('DROP INDEX IF EXISTS items_l2');
	$node->psql(
		'postgres', "$before; " . index_sql('items', 'l2') =~ s/INDEX/INDEX $how/r,
		stderr => \my $messages, on_error_die => 1);
	return $messages;
}

like(build(q{SET maintenance_work_mem = '1GB'; SET client_min_messages = debug1}, ''),
	qr/uses [12] parallel workers/, 'shared memory is sized to the data');

append_rows('items', draw($shape, 9000));
for my $how ('', 'CONCURRENTLY')
{
	like(build('', $how), qr/NOTICE:  building index without parallel workers.*HINT:/s,
		"CREATE INDEX $how falls back, and says why");
	answers(ranking('l2', 'items'), 'the index answers');
}

$node->restart;
system 'head -c 4M /dev/zero >/dev/shm/filler 2>/dev/null';
answers(ranking('l2', 'items'), 'a search needs no room for counters');
is(sql('SELECT searches, size_bytes > 0 FROM finger_stat_indexes'), '|t', 'which are then NULL');

done_testing();
