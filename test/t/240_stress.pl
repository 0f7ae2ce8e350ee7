# Inserts, updates, deletes, searches, VACUUM and the checker, all at once.
# With FINGER_STRESS=1 this takes ten minutes.
use strict;
use warnings;

use Finger::Live qw(%ALL_SHAPES);
use Finger::Live::Workload;
use Test::More;

# So few buffers that pages come and go under the searches' hints.
my $node = Finger::Live->launch('main', conf => 'shared_buffers = 4MB');

for my $key (sort keys %ALL_SHAPES)
{
	my $shape = $ALL_SHAPES{$key};
	my $transactions = $shape->{dims} > 2000 ? 25 : $shape->{dims} > 100 ? 80 : 300;
	my $length = $ENV{FINGER_STRESS} ? '--time ' . 600 / keys %ALL_SHAPES : "--transactions $transactions";

	create_busy_table($node, $shape);
	my $workload = start_workload($node, $shape, options => "--client 8 --random-seed 1 $length");
	is(finish_workload($workload), '', "$key: no error, deadlock, repeated row or lost row");
	note $workload->{output} =~ /^(number of transactions actually processed.*)/m;
	note explain $node->vacuums_clean($shape, "$key: sound");
}

done_testing();
