# With nothing set, a search takes the effort that the data calls for.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server('client_min_messages = warning', 'autovacuum = off', 'max_parallel_maintenance_workers = 0');
my $top = ranking('l2', 'items');

# The basis of the codes knows nothing of the coordinates in which the later rows vary.
sub placed
{
	my ($first) = @_;
	my $shape = uniform(24);
	return sub { (0) x $first, (map { $_ - 0.5 } $shape->()), (0) x (360 - $first) };
}

load('items', draw(placed(0), 4000));
create_index('items', 'l2');
append_rows('items', draw(placed(300), 4000));
load('queries', draw(placed(300), 100));
answers($top, 'rows that vary in new directions are found before any VACUUM', recall => 0.965);

# Among unrelated rows the look-ahead is so wide that a search without codes would read nearly all.
load('items', draw(gaussian(200), 5000));
load('queries', draw(gaussian(200), 5));
create_index('items', 'l2', 'code = none');
my $c = compare($top);
is("@$c{qw(sweeps recall)}", '5 1', 'unrelated rows are swept');
cmp_ok($c->{node_reads}, '<', 500, 'and not searched first');

done_testing();
