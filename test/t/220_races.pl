# Races between inserts and VACUUM, played out at test points.
use strict;
use warnings;

use Finger::Live qw(%SHAPES shape rows);
use Test::More;

# Enough memory that a search through many dead nodes does not turn to a sweep.
my $node = Finger::Live->launch('main', conf => 'work_mem = 64MB');
my $flat = 'SET finger.test_level = 0;';
my $vacuum = 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;';
my $shape = $SHAPES{l2};

sub resumes
{
	my ($resume, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is($resume->(), '', "$name: no error");
}

sub is_found
{
	my ($condition, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is($node->measure($shape, "SELECT v FROM t WHERE $condition", k => 1, ef_search => 8)->{recall},
		1, "$name: found by the graph");
}

# A paused insert holds back the removal of rows that die after it began, so
# in all that follows rows are deleted first.

for my $point (qw(surveyed kill-upper renew-edges mended free-slot))
{
	for my $survivors (0, 100)
	{
		my $name = "new entry point at $point, $survivors survivors";

		next if $point eq 'renew-edges' && !$survivors;
		$node->create($shape, rows($shape, 1, 400));
		$node->sql("DELETE FROM t WHERE id > $survivors");
		my $resume = $node->pause($point, $vacuum);
		$node->sql('SET finger.test_level = 5;' . rows($shape, 1000, 1000) . $flat . rows($shape, 1001, 1003));
		resumes($resume, $name);
		is($node->index_info->{levels}, 6, "$name: it stays the entry point");
		$node->is_sound($shape, "$name: sound", nodes => $survivors + 4, dead_nodes => 0);
		is_found('id >= 1000', $name);
	}
}

# The insert has chosen neighbours that VACUUM then frees, and others reuse.
for my $key (qw(l2 cosine straddling))
{
	$shape = $SHAPES{$key};
	for my $point ($key eq 'l2' ? qw(searched stored link-back add-upper renew-edges) : 'searched')
	{
		for my $case ([ 0, 0 ], [ 0, 150 ], [ 20, 0 ], [ 20, 150 ])
		{
			my ($survivors, $newcomers) = @$case;
			my $name = "$key, neighbours freed at $point, $survivors left and $newcomers new";

			$node->create($shape, rows($shape, 1, 200));
			$node->sql("DELETE FROM t WHERE id > $survivors");
			my $resume = $node->pause($point, 'SET finger.test_level = 1;' . rows($shape, 1000, 1000));
			$node->sql($vacuum . rows($shape, 1001, 1000 + $newcomers));
			resumes($resume, $name);
			$node->is_sound($shape, "$name: sound", nodes => $survivors + $newcomers + 1, dead_rows => 0);
			is_found('id = 1000', $name);
		}
	}
}
$shape = $SHAPES{l2};

# With few nodes each links to all others, so VACUUM adds the edges that the
# insert is about to, and the other way round.  The checker rejects a repeat.
{
	$node->create($shape, rows($shape, 1, 20));
	$node->sql('DELETE FROM t WHERE id > 10');
	my $insert = $node->pause('link-back', $flat . rows($shape, 1000, 1000));
	$node->sql($vacuum);
	resumes($insert, 'same edge, VACUUM first');
	$node->is_sound($shape, 'same edge, VACUUM first: sound', nodes => 11, stale_edges => 0);

	# The node becomes known to VACUUM's search through its first link only.
	for my $point (qw(renew-edges mend-edges))
	{
		my $name = "same edge, both waiting, at $point";

		$node->create($shape, rows($shape, 1, $point eq 'mend-edges' ? 34 : 20));
		$node->sql('DELETE FROM t WHERE id <= 3');
		$insert = $node->pause('link-back', $flat . rows($shape, 1000, 1000));
		$node->sql($flat . rows($shape, 1001, 1003));
		my $mend = $node->pause($point, $vacuum);
		resumes($insert, "$name: insert");
		resumes($mend, "$name: VACUUM");
		$node->is_sound($shape, "$name: sound", dead_rows => 0, dead_nodes => 0);
	}
}

# A cursor has read part of its rows when the others' slots are reused.
for my $key (qw(l2 wide))
{
	my $shape = $SHAPES{$key};
	my $reader = $node->session;

	$node->create($shape, rows($shape, 1, 400) . rows($shape, 401, 700, 'g % 2 + 1'));
	$node->sql('DELETE FROM t WHERE id % 4 > 1 OR id BETWEEN 450 AND 650');
	my $expected = $node->sql('SELECT id FROM t ORDER BY id');
	my $read = $reader->query_safe(
		"SET enable_seqscan = off; SET finger.ordering = relaxed; SET finger.ef_search = 10;
		SET finger.cursors = approximate; BEGIN;
		DECLARE c CURSOR FOR SELECT id FROM t ORDER BY v $shape->{op} vec(1, $shape->{dims}); FETCH 3 c");
	is($reader->query_safe('SELECT node_reads > 0, swept_nodes FROM finger_last_scan()'),
		't|0', "$key: the cursor is in the graph");

	$node->sql($vacuum);
	my $free = $node->index_info->{free_slots};
	$node->sql($flat . rows($shape, 1001, 1150) . rows($shape, 1151, 1400, 'g % 3'));
	cmp_ok($node->index_info->{free_slots}, '<=', $free - 150, "$key: slots are reused under it");

	$read .= "\n" . $reader->query_safe('FETCH ALL c; COMMIT');
	is(join("\n", sort { $a <=> $b } split /\n/, $read), $expected, "$key: it returns its rows, once each");
	$reader->quit;
	$node->is_sound($shape, "$key: reuse under a cursor: sound");
}

# Chains of copies.  The checker rejects a live row that is not in its chain.
sub copies { return $flat . rows($shape, $_[0], $_[1], 1); }

# Add copies one by one until one needs a new slot, and return the next id.
sub fill_front
{
	my ($id) = @_;

	return $node->sql(
		"LOAD 'finger'; $flat
		CREATE FUNCTION pg_temp.fill(id int) RETURNS int LANGUAGE plpgsql AS \$\$
		DECLARE
			free bigint := free_slots FROM finger_check('t_v');
		BEGIN
			LOOP
				@{[ rows($shape, 'id', 'id', 1) ]}
				id := id + 1;
				EXIT WHEN free_slots <> free FROM finger_check('t_v');
			END LOOP;
			RETURN id;
		END \$\$;
		SELECT pg_temp.fill($id)");
}

# How many copies a node holds, and how many a slot of its chain does.
$node->create($shape, rows($shape, 101, 200) . copies(1, 1));
my $in_node = fill_front(2) - 2;
my $in_slot = fill_front($in_node + 2) - $in_node - 2;
my $full = $in_node + $in_slot;

# Inserted, not built, so that the order of the copies in the chain is known.
sub create_with
{
	$node->create($shape, rows($shape, -100, -1));
	$node->sql($_[0]);
	return;
}

{
	create_with(copies(1, 1));
	$node->sql('DELETE FROM t WHERE id = 1');
	my $insert = $node->pause('searched', copies(2, 2));
	$node->sql($vacuum . $flat . rows($shape, 1001, 1020));
	resumes($insert, 'the node dies before its copy comes');
	$node->is_sound($shape, 'the copy gets a node of its own', nodes => 121, dead_rows => 0);
	is_found('id = 2', 'the copy');

	create_with(copies(1, 1));
	$node->sql('DELETE FROM t WHERE id = 1');
	my $remove = $node->pause('remove-rows', $vacuum);
	$node->sql(copies(2, 2));
	resumes($remove, 'a copy comes as the last row goes');
	$node->is_sound($shape, 'the node lives on', nodes => 101, dead_rows => 0);
}

for my $point (qw(append-copy join-chain))
{
	my %meanwhile = (
		'the node dies' => [ 'id > 0', $vacuum ],
		'the node dies and is made anew' => [ 'id > 0', $vacuum . copies(1001, 1000 + 2 * $full) ],
		'the front slot dies' => [ "id > $in_node", $vacuum ],
		'the front slot is reused' => [ "id > $in_node", $vacuum . $flat . rows($shape, 1001, 1020) ],
		'others add slots' => [ 'false', copies(1001, 1000 + 2 * $full) ]);

	for my $event (sort keys %meanwhile)
	{
		my ($deleted, $sql) = @{ $meanwhile{$event} };

		create_with(copies(1, $full));
		$node->sql("DELETE FROM t WHERE $deleted");
		my $insert = $node->pause($point, copies(999, 999));
		$node->sql($sql);
		resumes($insert, "at $point $event");
		$node->is_sound($shape, "at $point $event: sound", dead_rows => 0);
		$node->vacuums_clean($shape, "at $point $event: clean");
	}
}

# The front slot is freed, and reused by a second insert for the same chain.
# That one fails before its slot has joined.
{
	create_with(copies(1, $full));
	$node->sql("DELETE FROM t WHERE id > $in_node");
	my $first = $node->pause('append-copy', copies(998, 998));
	$node->sql($vacuum);
	my $second = $node->pause('join-chain', copies(999, 999));
	resumes($first, 'a row is offered to a slot outside the chain');
	$node->sql("SELECT pg_cancel_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted");
	$node->await("NOT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted)");
	like($second->(), qr/canceling statement/, 'that slot never joins');
	$node->vacuums_clean($shape, 'the row is in the chain all the same', rows => $in_node + 101);
}

for my $deleted ('id > 0', "id > $in_node")
{
	create_with(copies(1, $full + $in_slot));
	$node->sql("DELETE FROM t WHERE $deleted");
	my $prune = $node->pause('prune-chain', $vacuum);
	$node->sql(copies(1001, 1000 + $full));
	resumes($prune, "a chain grows while pruned of $deleted");
	$node->is_sound($shape, "a chain grows while pruned of $deleted: sound", nodes => 101, dead_rows => 0);
}

# A cursor stands before or in a chain, which then changes.  Under strict
# ordering a copy that is found late would be skipped.
{
	my $shape = shape(4, 'l2', 'precision = int16');
	my %changes = ('is pruned' => $vacuum, 'gets a wider error' => "INSERT INTO t VALUES (0, '{1.1,2.3,0.00003,1.3}')");

	for my $change (sort keys %changes)
	{
		for my $fetched (1, 5)
		{
			my $reader = $node->session;

			$node->create($shape, rows($shape, -1500, -1));
			$node->sql("INSERT INTO t SELECT g, ARRAY[1, 2 + g / 20.0, 0, 1.2] FROM generate_series(1, 3) g;
				INSERT INTO t SELECT g, '{1.1,2.3,0,1.3}' FROM generate_series(4, 500) g; DELETE FROM t WHERE id > 300");
			my $read = $reader->query_safe("SET enable_seqscan = off; SET finger.cursors = approximate; BEGIN;
				DECLARE c CURSOR FOR SELECT id FROM t ORDER BY v <-> '{1,2,0,1.2}'; FETCH $fetched c");
			$node->sql($changes{$change});
			$read .= "\n" . $reader->query_safe('FETCH ' . (300 - $fetched) . ' c');
			is(join(' ', sort({ $a <=> $b } split /\n/, $read), $reader->query_safe('SELECT swept_nodes FROM finger_last_scan()')),
				join(' ', 1 .. 300, 0), "the chain $change after $fetched rows: the graph gives each copy");
			$reader->quit;
			$node->is_sound($shape, "the chain $change after $fetched rows: sound");
		}
	}
}

# Rows arrive amid more dead nodes than an insert's search has memory for.  They
# must join the far survivors' graph, not start one of their own.
{
	my $shape = shape(4, 'l2', 'ef_construction = 16');

	$node->create($shape, rows($shape, 1, 30000)
		  . 'INSERT INTO t SELECT -g, vec(-g, 3) || 20::real FROM generate_series(1, 300) g;', 'UNLOGGED');
	$node->sql('DELETE FROM t WHERE id > 0');
	my $resume = $node->pause('surveyed', $vacuum);
	$node->sql(rows($shape, 40001, 40040));
	my $both = 'SELECT v FROM t WHERE id % 10 = 0';
	is($node->measure($shape, $both, k => 1)->{recall}, 1, 'amid dead nodes: old and new rows are found');
	resumes($resume, 'amid dead nodes');
	is($node->measure($shape, $both, k => 1)->{recall}, 1, 'and so they are after VACUUM');
	$node->is_sound($shape, 'amid dead nodes: sound', nodes => 340);
}

# The first vectors of an index.
for my $point (qw(first-vector searched extended extent-page stored renew-edges claim-entry))
{
	$node->create($shape);
	my @inserts = map { $node->pause($point, 'SET finger.test_level = 2;' . rows($shape, $_, $_)) } 1, 2;
	$node->sql($vacuum . rows($shape, 3, $point eq 'claim-entry' ? 2 : 10));
	resumes($_, "first vectors at $point") for @inserts;
	$node->is_sound($shape, "first vectors at $point: sound", dead_rows => 0);
}

{
	$node->create($shape);
	my $first = $node->pause('model-page', rows($shape, 1, 1));
	my $second = $node->spawn(rows($shape, 2, 2));
	$node->await("EXISTS (SELECT FROM pg_locks WHERE locktype = 'page' AND NOT granted)");
	$node->is_sound($shape, 'half a model: sound', nodes => 0);
	resumes($first, 'the second vector waits for the model');
	$second->quit;
	$node->is_sound($shape, 'both use it', rows => 2);

	$node->create($shape);
	$first = $node->pause('first-vector', "INSERT INTO t VALUES (1, '{1,2,3}')");
	$node->sql(rows($shape, 2, 2));
	like($first->(), qr/ERROR: .*dimensions/, 'of two first vectors, one settles the dimension');
	$node->is_sound($shape, 'the other leaves nothing', rows => 1);

	# No lock lasts until the commit.
	$node->create($shape);
	my $open = $node->session;
	$open->query_safe('BEGIN;' . rows($shape, 1, 50));
	$node->sql(rows($shape, 51, 100) . $vacuum);
	$open->query_safe('COMMIT');
	$open->quit;
	$node->is_sound($shape, 'others write while the first writer is open', rows => 100);
}

done_testing();
