# What an earlier release made keeps working under today's library, before and after
# ALTER EXTENSION UPDATE, and that release refuses the indexes that it would misread.
use strict;
use warnings;

use Finger::Deployment;
use PostgreSQL::Test::Utils;
use Test::More;

my $ROWS = 1200;
my $QUERIES = 10;
my %OPERATORS = (l2 => '<->', ip => '<#>', cosine => '<=>');

# Each kind is a table and its index.  Unless it says otherwise, it is built last, on real[], for L2.
my %KINDS = (
	plain => {},
	ip => { metric => 'ip', options => 'basis = svd' },
	cosine => { metric => 'cosine', options => 'basis = random, rank = 128, precision = int16' },
	single => { options => 'precision = single, m = 8, ef_construction = 100, ef_search = 70' },
	paper => { options => 'code = int8, rank = 32' },
	paper_single => { metric => 'cosine', options => 'code = int8, precision = single' },
	empty => { rows => 0 },
	grown => { metric => 'cosine', grown => 1 },
	copies => {
		metric => 'cosine',
		extra => 'SELECT -i, CASE i % 3 WHEN 0 THEN NULL WHEN 1 THEN array_fill(0::real, ARRAY[32])
			ELSE sample_vector(-1, 32) END FROM generate_series(1, 300) i'
	},
	# Enough rows for an index of today's format to measure its recall.
	large => { first => 'SELECT -100 - i, sample_vector(50000 + i, 32) FROM generate_series(1, 4500) i' },
	freed => { vacuum => '' },
	dead => { vacuum => 'surveyed' },
	vectors => { type => 'vector', metric => 'cosine' },
	vectors_grown => { type => 'vector', metric => 'ip', grown => 1 },
	halves => { type => 'halfvec' });

my $SHAPE = 'format_version, dimensions, metric, m, code, rank, basis, "precision", record_bytes, trained,
	correlation, epsilon, mean_x, sd_x, mean_y, sd_y, levels, nodes, upper_nodes, dead_nodes, free_slots,
	rows, null_rows';

# All that the extensions own, with no OIDs.
my $CATALOG = <<'SQL';
WITH member AS (
	SELECT classid, objid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
	WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e' AND extname LIKE 'finger%'),
family AS (SELECT f.oid FROM pg_opfamily f JOIN pg_am a ON a.oid = opfmethod WHERE amname = 'finger')
SELECT concat_ws(' ', pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
	(SELECT (pg_get_functiondef(oid), proacl) FROM pg_proc WHERE (tableoid, oid) = (classid, objid)),
	(SELECT (oprcode::regprocedure, oprcom::regoperator, oprnegate::regoperator, oprrest, oprjoin)
	 FROM pg_operator WHERE (tableoid, oid) = (classid, objid)),
	(SELECT (opcintype::regtype, opckeytype::regtype, opcdefault)
	 FROM pg_opclass WHERE (tableoid, oid) = (classid, objid)))
FROM member
UNION ALL SELECT pg_describe_object(tableoid, oid, 0) || amoppurpose::text FROM pg_amop WHERE amopfamily IN (TABLE family)
UNION ALL SELECT pg_describe_object(tableoid, oid, 0) FROM pg_amproc WHERE amprocfamily IN (TABLE family)
UNION ALL SELECT extname || ' ' || extversion FROM pg_extension
ORDER BY 1
SQL

# What a caller can depend on: each function's arguments and columns, and each operator and class.
my $INTERFACE = <<'SQL';
SELECT concat_ws(' ', p.oid::regprocedure, prorettype::regtype, a.name, a.type::regtype)
FROM pg_proc p LEFT JOIN unnest(proargnames, proallargtypes) a(name, type) ON true WHERE proname LIKE 'finger\_%'
UNION ALL SELECT oid::regoperator::text FROM pg_operator WHERE oprcode::text LIKE 'finger\_%'
UNION ALL SELECT concat_ws(' ', opcname, opcdefault) FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod
WHERE amname = 'finger'
SQL

# A SET for each choice, default and limit of each setting.
my $SETTINGS = <<'SQL';
LOAD 'finger';
SELECT format('SET %s = %L;', name, value)
FROM pg_settings, unnest(enumvals || ARRAY[min_val, max_val, boot_val]) value
WHERE name LIKE 'finger.%' AND name NOT LIKE 'finger.test%' AND value IS NOT NULL
  AND (name <> 'finger.kernel' OR value IN ('auto', 'portable'))
SQL

my $JUDGE = <<"SQL";
CREATE FUNCTION judge(tab text, op text, type text, OUT path text, OUT by_codes boolean, OUT recall float8)
LANGUAGE plpgsql SET enable_seqscan = off SET finger.ef_search = 60 AS \$\$
DECLARE
	query text;
	truth integer[];
	hits integer := 0;
BEGIN
	by_codes := true;
	FOR i IN 1..$QUERIES LOOP
		query := format('SELECT id FROM %I ORDER BY v %s %L::real[]::%s', tab, op, sample_vector(-100 - i, 32), type);
		truth := exact_ids_of(query || ' LIMIT 10');
		hits := hits + (SELECT count(DISTINCT id) FROM unnest(ids_of(query || ' LIMIT 10')) id WHERE id = ANY (truth));
		by_codes := by_codes AND (SELECT node_reads > 0 AND estimates > node_reads AND swept_nodes = 0
								  FROM finger_last_scan());
	END LOOP;
	path := path_of(query || ' LIMIT 10');
	recall := hits / (10.0 * $QUERIES);
END
\$\$;
SQL

sub type_of { return ($KINDS{ $_[0] } // {})->{type} // 'real[]'; }
sub metric_of { return ($KINDS{ $_[0] } // {})->{metric} // 'l2'; }

sub make_kind
{
	my ($node, $name) = @_;
	my %kind = (rows => $ROWS, %{ $KINDS{$name} });
	my $type = type_of($name) =~ s/^\w+$/$&(32)/r;
	my $class = (type_of($name) =~ s/\[\]//r) . '_' . metric_of($name) . '_ops';
	my $index = "CREATE INDEX ${name}_finger ON $name USING finger (v $class)"
	  . ($kind{options} ? " WITH ($kind{options});" : ';');
	my $fill = "INSERT INTO $name SELECT * FROM source WHERE id <= $kind{rows};";

	$node->sql("CREATE TABLE $name (id integer, v $type);"
		  . ($kind{first} ? "INSERT INTO $name $kind{first};" : '')
		  . ($kind{grown} ? "$index $fill" : "$fill $index")
		  . ($kind{extra} ? "INSERT INTO $name $kind{extra};" : ''));
	$node->psql('postgres',
		"DELETE FROM $name WHERE id % 10 = 0; SET finger.test_cancel_at = '$kind{vacuum}'; VACUUM $name",
		stderr => \my $cancelled)
	  if defined $kind{vacuum};
}

sub searches_ok
{
	my ($node, $name, $when) = @_;
	my ($operator, $type) = ($OPERATORS{ metric_of($name) }, type_of($name));

	# auto may do without the codes, and they are what is being tested.
	is( $node->sql(
			"SET finger.search = deferred;
			SELECT path, by_codes, greatest(0.95 - recall, 0) FROM judge('$name', '$operator', '$type');
			SELECT rows - (SELECT count(*) FROM $name) FROM finger_check('${name}_finger', true)"),
		"${name}_finger|t|0\n0",
		"$name is searched and checked $when");
}

# Adds new rows, a copy and a NULL; moves some rows, and removes those whose id ends in the digit.
sub write_ok
{
	my ($node, $name, $digit, $when) = @_;
	my $last = $ROWS + 60 * $digit;

	$node->sql(
		"INSERT INTO $name SELECT * FROM source WHERE id > (SELECT coalesce(max(id), 0) FROM $name) AND id <= $last;
		INSERT INTO $name SELECT -id, v FROM source WHERE id = 5 UNION ALL SELECT 0, NULL;
		UPDATE $name SET v = sample_vector(id + 10000 * $digit, 32) WHERE id % 100 = 7 AND id > 0;
		DELETE FROM $name WHERE id % 10 = $digit;
		VACUUM (INDEX_CLEANUP on, ANALYZE) $name");
	searches_ok($node, $name, "after writes $when");
}

sub shapes
{
	my ($node, @kinds) = @_;
	return $node->sql(join ';', map { "SELECT '$_', $SHAPE FROM finger_index_info('${_}_finger')" } @kinds);
}

sub interface_ok
{
	my ($node, $interface, $settings, $when) = @_;
	my %present = map { $_ => 1 } split /\n/, $node->sql($INTERFACE);
	my $query = 'SELECT id FROM single ORDER BY v <-> sample_vector(0, 32) LIMIT 5';
	my $distance = 'v <-> sample_vector(35, 32)';

	is_deeply([ grep { !$present{$_} } split /\n/, $interface ], [], "no SQL object is gone $when");
	is($node->psql('postgres', "LOAD 'finger'; $settings"), 0, "each value of each setting is taken $when");
	is( $node->sql(
			"SET enable_seqscan = off;
			SELECT cardinality(ids_of('$query')); SELECT ef_search FROM finger_last_scan();
			SET finger.ef_search = 33;
			SELECT cardinality(ids_of('$query')); SELECT ef_search FROM finger_last_scan()"),
		"5\n70\n5\n33",
		"ef_search comes from the index, or from the session, $when");
	is( $node->sql(
			"SET finger.ef_search = 100;
			SELECT recall > 0.95, ef_search, queries FROM finger_recall('plain_finger', 10, 20);
			SELECT finger_tune('plain_finger', 0.9, 10, 20) BETWEEN 1 AND 100;
			SET enable_seqscan = off;
			SELECT id FROM plain WHERE $distance < 0.01 ORDER BY $distance LIMIT 10;
			SELECT node_reads BETWEEN 1 AND $ROWS / 2, swept_nodes FROM finger_last_scan()"),
		"t|100|20\nt\n35\nt|0",
		"finger_recall, finger_tune and a threshold work $when");
}

# Starts the node's data under another installation.
sub move_to
{
	my ($node, $name, $install_path) = @_;
	my $next = Finger::Deployment->new($name, install_path => $install_path);

	$node->stop;
	$node->backup_fs_cold($name);
	$next->init_from_backup($node, $name);
	$next->start;
	return $next;
}

sub test_release
{
	my ($version, $format) = @_;
	my $tag = $version =~ s/\./_/gr;
	my $install = $ENV{"FINGER_RELEASE_$tag"} or BAIL_OUT('run this through test/run.py');
	my $node = Finger::Deployment->launch("made_$tag", install_path => $install);
	my $has_pgvector = $node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'");
	my @extensions = ('finger', $has_pgvector ? 'finger_pgvector' : ());
	my @kinds = grep { $has_pgvector || !$KINDS{$_}{type} } sort keys %KINDS;
	my $create = join ' ', map { "CREATE EXTENSION IF NOT EXISTS $_ CASCADE;" } @extensions;

	my $share = $node->sql("SELECT setting FROM pg_config WHERE name = 'SHAREDIR'");
	my @scripts = map { s{.*/}{}r } glob "$share/extension/finger*.sql";
	ok(scalar @scripts, "$version has install scripts");
	is(slurp_file("sql/install/$_"), slurp_file("$share/extension/$_"), "$_ is as released") for @scripts;

	$node->sql(
		"$create $JUDGE
		CREATE TABLE source AS SELECT id, sample_vector(id, 32) AS v FROM generate_series(1, $ROWS + 120) id");
	make_kind($node, $_) for @kinds;
	is( $node->sql(
			"SELECT extversion FROM pg_extension WHERE extname = 'finger';
			SELECT format_version, dead_nodes > 0 FROM finger_index_info('dead_finger');
			SELECT free_slots >= $ROWS / 10 FROM finger_index_info('freed_finger');
			SELECT null_rows > 0, rows - null_rows > nodes + 100 FROM finger_index_info('copies_finger')"),
		"$version\n$format|t\nt\nt|t",
		"$version has left dead nodes, free slots, NULLs and copies");
	my ($shapes, $interface, $settings) = (shapes($node, @kinds), $node->sql($INTERFACE), $node->sql($SETTINGS));

	$node = move_to($node, "today_$tag", undef);
	my $when = "under the catalog of $version";
	is(shapes($node, @kinds), $shapes, "the indexes of $version are described as they were");
	searches_ok($node, $_, $when) for grep { $_ ne 'empty' && $_ ne 'dead' } @kinds;
	is($node->sql("SELECT path, by_codes, recall >= 0.95 FROM judge('dead', '<->', 'real[]')"),
		'dead_finger|t|t', "a search passes through the dead nodes of $version");
	is($node->sql("SELECT rows FROM finger_check('empty_finger', true)"), 0, "an empty index of $version is sound");
	interface_ok($node, $interface, $settings, $when);
	write_ok($node, $_, 1, $when) for @kinds;
	$node->sql('CREATE TABLE newer AS TABLE source; CREATE INDEX newer_finger ON newer USING finger (v)');
	searches_ok($node, 'newer', $when);

	$node->sql("ALTER EXTENSION $_ UPDATE") for @extensions;
	$when = "after the update from $version";
	$node->sql('CREATE DATABASE fresh');
	is($node->sql($CATALOG), $node->safe_psql('fresh', "$create $CATALOG"), "the catalog equals a fresh one $when");
	is( $node->sql(
			"SELECT size_bytes > 0, reindex_advised, reviewed_at FROM finger_stat_indexes WHERE indexrelname = 'large_finger';
			SELECT used_index, rows FROM finger_compare('SELECT id FROM large ORDER BY v <-> sample_vector(0, 32) LIMIT 5')"),
		"t|f|\nt|5",
		"an index of $version can be watched and compared");
	interface_ok($node, $interface, $settings, $when);
	write_ok($node, $_, 2, $when) for @kinds;
	is($node->sql(join ' UNION ', map { "SELECT format_version FROM finger_index_info('${_}_finger')" } @kinds),
		$format, "the indexes of $version keep their format");
	is( $node->sql(
			"SELECT cardinality(ids_of('SELECT id FROM large ORDER BY v <-> sample_vector(0, 32) LIMIT 5'));
			SELECT ef_search FROM finger_last_scan()"),
		"5\n100",
		"an index of format 1 keeps its fixed look-ahead") if $format == 1;

	# The way back, for a database whose catalog was never updated.
	my $newest = $node->sql("SELECT format_version FROM finger_index_info('newer_finger')");
	$node->sql('CREATE DATABASE unchanged');
	$node->safe_psql(
		'unchanged',
		"CREATE EXTENSION finger VERSION '$version';
		CREATE TABLE items AS SELECT ARRAY[i, i % 7]::real[] AS v FROM generate_series(1, 100) i;
		CREATE INDEX items_finger ON items USING finger (v)");

	my @with_options = grep { $KINDS{$_}{options} } @kinds;
	$node->sql("REINDEX INDEX ${_}_finger") for @with_options;
	searches_ok($node, $_, "when rebuilt with the options of $version") for @with_options;

	$node = move_to($node, "back_$tag", $install);
	refuses_ok($node, $version, $newest) if $newest > $format;
	is($node->safe_psql('unchanged', "VACUUM items; SELECT rows FROM finger_check('items_finger', true)"),
		100, "$version reads an index of its own format that today's library made") if $newest == $format;
	$node->stop;
}

sub refuses_ok
{
	my ($node, $version, $format) = @_;
	my $search = "SET enable_seqscan = off; SELECT v FROM items ORDER BY v <-> '{1,1}' LIMIT 1";

	for my $command ($search, "INSERT INTO items VALUES ('{0,0}')", 'VACUUM (INDEX_CLEANUP on) items',
		"SELECT finger_check('items_finger')")
	{
		my (undef, undef, $error) = $node->psql('unchanged', $command);
		like($error, qr/"items_finger" has format version $format/, "$version refuses format $format: $command");
	}
	is($node->safe_psql('unchanged', "REINDEX INDEX items_finger; $search"), '{1,1}', "REINDEX by $version mends that");
}

for my $line (split /\n/, slurp_file('test/releases'))
{
	test_release(split ' ', $line) if $line =~ /^\d/;
}

done_testing();
