# The generated queries find the faults that release 2.0 is known to have.  This is the
# test of the generator: it fails if a change to that has made it blind to one of them.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Contract;
use Test::More;

$Finger::Search::INSTALL = $ENV{FINGER_RELEASE_2_0} or BAIL_OUT('run this through test/run.py');
start_trials();

# That release would take the product of two such lists, and could not be interrupted.
sql("DELETE FROM choices WHERE 'most keys' = ANY (tags)");

sub finds
{
	my ($focus, $trials, $fault) = @_;
	my @found = grep { ($_->{fault} // '') =~ $fault } run_trials(0, ($focus) x $trials);

	ok(scalar @found, "$focus: ${\ scalar @found} of $trials trials fail") and note describe($found[0]);
	return;
}

make_tables(operator => '<->', columns => 'tenant, v');
finds('outer vector in a parallel join', 8, qr/a crash/);
finds('restricted vector in a parallel join', 8, qr/ran in a worker/);
finds('rescans with a subplan in a key', 12, qr/does not match|too few/);

make_tables(operator => '<->', columns => 'v');
finds('rescans with a subplan in a B-tree', 12, qr/does not match|too few/);

make_tables(operator => '<->', columns => 'tenant, lang, v', data => 'topics', tenant => 0);
finds('all rows of lists on two keys', 3, qr/too few|not the exact/);

make_tables(operator => '<->', columns => 'tenant, v', data => 'topics');
my ($recall, $rows) = recall_of(run_trials(0, ('deep in many keys') x 16));
ok($rows > 0 && $recall < 0.95, "deep in many keys: recall $recall of $rows rows");

done_testing();
