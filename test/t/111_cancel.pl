# Every long loop stops soon after a cancel.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

my $node = start_server('finger.ef_search = 100');
my $shape = embedding(40);
my @rows = draw($shape, 5000);
my $query = literal(draw($shape, 1));
my $top = "SELECT id FROM items ORDER BY v <-> $query LIMIT 10";
my $build = index_sql('items', 'l2');

load('items', @rows);

sub errors_of
{
	my ($out, $errors);

	$node->psql('postgres', $_[0], stdout => \$out, stderr => \$errors, on_error_stop => 0);
	return wantarray ? ($errors, $out) : $errors;
}

# A build names each phase as it begins, so none may be named after the cancel.
for my $phase (
	'scanning table', 'loading vectors', 'linking graph',
	'training basis', 'projecting vectors', 'encoding edges')
{
	like(
		errors_of(
			"SET maintenance_work_mem = '1MB'; SET finger.test_cancel_at = '$phase';
			 SET client_min_messages = debug1; $build"),
		qr/finger build: $phase\n.*ERROR:  canceling statement due to user request$/,
		"a build stops while $phase");
}

create_index('items', 'l2');

# The blocks that a statement touches before it stops show how far it went.
sub stops_early
{
	my ($point, $before, $statement) = @_;
	my $blocks = q{SELECT pg_stat_force_next_flush() \gset
		SELECT pg_stat_get_blocks_fetched('items_l2'::regclass);};
	my ($errors, $out) = errors_of(
		"SET enable_seqscan = off; $before; $blocks SET finger.test_cancel_at = '$point';
		 $statement; $blocks RESET finger.test_cancel_at; $statement; $blocks");
	my ($start, $cancelled, $finished) = (split /\n/, $out)[ 0, 1, -1 ];

	like($errors, qr/^.*ERROR:  canceling statement due to user request(\nCONTEXT:.*)?$/,
		"$point, $before: is cancelled, and then works");
	return ($cancelled - $start, $finished - $cancelled);
}

for my $case (
	(map { [ 'search', "SET finger.search = $_" ] } qw(deferred paper plain)),
	[ 'sweep', 'SET finger.ef_search = 1000' ])
{
	my ($part, $whole) = stops_early(@$case, $top);
	cmp_ok($part, '<', $whole / 10, "after $part of $whole blocks");
}

# VACUUM reads the index more than once before it comes to mend it.
for my $point (qw(surveyed mend-edges))
{
	sql('DELETE FROM items WHERE id IN (SELECT id FROM items LIMIT 300)');
	my ($part, $whole) = stops_early($point, 'SET vacuum_cost_delay = 0', 'VACUUM items');
	cmp_ok($part, '<', $whole / 4, "after $part of $whole blocks");
}
load('queries', draw($shape, 10));
answers(ranking('l2', 'items'), 'the index is none the worse');

# Each of these would take minutes.  The bound leaves room for a busy machine.
load('wide', draw(gaussian(200), 300));
sql(q{INSERT INTO wide (v) SELECT a.v[1:100] || b.v[101:200] FROM wide a, wide b WHERE b.id < 100});
my %endless = (
	'a build' => index_sql('wide', 'l2', 'm = 64, ef_construction = 1000'),
	'rescans' => 'SELECT count(*) FROM items a, items b,
		LATERAL (SELECT FROM items ORDER BY v <-> b.v LIMIT a.id) n',
	'VACUUM' => 'DELETE FROM items WHERE id % 2 = 0;
		SET vacuum_cost_delay = 100; SET vacuum_cost_limit = 1; VACUUM items');
for my $name (sort keys %endless)
{
	my $start = time;
	my $errors = errors_of("SET statement_timeout = '1s'; $endless{$name}");

	ok($errors =~ /due to statement timeout/ && time - $start < 15, "$name obeys statement_timeout")
	  or diag $errors;
}

done_testing();
