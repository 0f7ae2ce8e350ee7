# Inserts, updates, deletes, searches, VACUUM and the checker, all at once.
# With FINGER_STRESS=1 this takes ten minutes.
use strict;
use warnings;

use Finger::Live qw(%ALL_SHAPES);
use Finger::Live::Workload;
use Test::More;

# So few buffers that pages come and go under the searches' hints.
my $node = Finger::Live->launch('main', conf => 'shared_buffers = 4MB');

my %shapes = %ALL_SHAPES;

# Bits are indexed as an expression, behind operators on real[] that the planner inlines.
if ($node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'"))
{
	$node->sql('CREATE EXTENSION finger_pgvector CASCADE');
	for ([ hamming => '<~>', 100, '' ], [ jaccard => '<%>', 12, 'WITH (code = sign)' ])
	{
		my ($metric, $op, $dims, $options) = @$_;
		my $bits = sub { "binary_quantize($_[0]::vector)::bit($dims)" };

		$node->sql(
			"CREATE FUNCTION $metric(a real[], b real[]) RETURNS float8 IMMUTABLE
			RETURN @{[ $bits->('a') ]} $op @{[ $bits->('b') ]};
			CREATE OPERATOR $op (FUNCTION = $metric, LEFTARG = real[], RIGHTARG = real[])");
		$shapes{$metric} =
		  { dims => $dims, op => $op, using => "USING finger ((@{[ $bits->('v') ]}) bit_${metric}_ops) $options" };
	}
}

for my $key (sort keys %shapes)
{
	my $shape = $shapes{$key};
	my $transactions = $shape->{dims} > 2000 ? 25 : $shape->{dims} > 100 ? 80 : 300;
	my $length = $ENV{FINGER_STRESS} ? '--time ' . int(600 / keys %shapes) : "--transactions $transactions";

	create_busy_table($node, $shape);
	my $workload = start_workload($node, $shape, options => "--client 8 --random-seed 1 $length");
	is(finish_workload($workload), '', "$key: no error, deadlock, repeated row or lost row");
	note $workload->{output} =~ /^(number of transactions actually processed.*)/m;
	note explain $node->vacuums_clean($shape, "$key: sound");
}

done_testing();
