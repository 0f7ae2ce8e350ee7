# finger.recall: the look-ahead that an index chooses, and what it yields to.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use Test::More;

my $TOLERANCE = 0.015;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(allows_streaming => 1);
$node->append_conf('postgresql.conf', "autovacuum = off\njit = off\nshared_buffers = 128MB");
$node->start;

sub sql { return $node->safe_psql('postgres', $_[0]); }

# Rows lie around 60 topics.  The unlike queries lie between two of them, where there are no rows.
sql(
	q{CREATE EXTENSION finger;
	SELECT setseed(0.5);
	CREATE FUNCTION near(centre real[], size float8) RETURNS real[] VOLATILE
	RETURN ARRAY(SELECT (x + size * (random() - 0.5))::real FROM unnest(centre) x);
	CREATE TABLE topics AS SELECT t, near(array_fill(0::real, '{24}'), 1 + 0 * t) AS v FROM generate_series(0, 59) t;
	CREATE TABLE source AS SELECT i AS id, near(v, 1) AS v FROM generate_series(1, 12000) i JOIN topics ON t = i % 60;
	CREATE TABLE queries AS
		SELECT 'like' AS kind, near(v, 1) AS v FROM generate_series(1, 120) i JOIN topics ON t = i % 60
		UNION ALL
		SELECT 'unlike', near(ARRAY(SELECT ((x + y) / 2)::real FROM unnest(a.v, b.v) u(x, y)), 1)
		FROM generate_series(1, 120) i JOIN topics a ON a.t = i % 60 JOIN topics b ON b.t = (i * 7 + 1 + i / 60) % 60;
	ALTER TABLE queries ADD nearest integer[];
	UPDATE queries q SET nearest = ARRAY(SELECT id FROM source s ORDER BY s.v <-> q.v LIMIT 100);

	CREATE TABLE items (id integer, v real[]);
	CREATE INDEX items_finger ON items USING finger (v);
	INSERT INTO items SELECT * FROM source WHERE id <= 1000;

	CREATE FUNCTION measure(wanted text, k integer, OUT recall float8, OUT reads float8, OUT searched boolean)
	LANGUAGE plpgsql AS $$
	DECLARE
		q record;
		scan record;
		hits integer;
	BEGIN
		SELECT 0, 0, true INTO recall, reads, searched;
		FOR q IN SELECT * FROM queries WHERE kind = wanted LOOP
			EXECUTE format('SELECT count(*) FROM (SELECT id FROM items ORDER BY v <-> $1 LIMIT %s) s
							WHERE id = ANY ($2)', k) INTO hits USING q.v, q.nearest[:k];
			SELECT * INTO scan FROM finger_last_scan();
			recall := recall + hits / 120.0 / k;
			reads := reads + scan.node_reads / 120.0;
			searched := searched AND scan.estimates > 0 AND scan.swept_nodes = 0 AND scan.rows_returned = k;
		END LOOP;
	END $$});

sub info
{
	my ($columns, $before, $server) = @_;
	return ($server // $node)
	  ->safe_psql('postgres', ($before // '') . "; SELECT $columns FROM finger_index_info('items_finger')");
}

my $CHOICE = 'recall_target, recall_curve IS NOT NULL';
sql('ANALYZE items');
is(info("$CHOICE, ef_search"), '|f|100', 'a small index has no curve, and is careful');

sql('INSERT INTO items SELECT * FROM source WHERE id BETWEEN 1001 AND 6000; ANALYZE items');
is(info($CHOICE), '0.98|t', 'ANALYZE measures one that has grown');
my $curve = info('recall_curve');
sql('INSERT INTO items SELECT * FROM source WHERE id BETWEEN 6001 AND 6200; VACUUM ANALYZE items');
is(info('recall_curve'), $curve, 'a little growth leaves the curve alone');
sql('INSERT INTO items SELECT * FROM source WHERE id > 6200; VACUUM items');
isnt(info('recall_curve'), $curve, 'VACUUM renews it after more');

sub meets_targets
{
	my ($how, @targets) = @_;

	for my $target (@targets)
	{
		my $lines = sql(
			"SET finger.recall = $target;
			SELECT kind, k, m.* FROM unnest('{like,unlike}'::text[]) kind, unnest('{1,10,100}'::int[]) k, measure(kind, k) m");
		for (split /\n/, $lines)
		{
			my ($kind, $k, $recall, $reads, $searched) = split /\|/;

			ok($searched eq 't' && $recall >= $target - $TOLERANCE,
				sprintf '%s, target %s, LIMIT %d, %s queries: recall %.3f for %.0f reads',
				$how, $target, $k, $kind, $recall, $reads);
		}
	}
	return;
}

meets_targets('grown', 0.98);
sql('REINDEX INDEX items_finger');
meets_targets('built', 0.9, 0.95, 0.98, 0.99);

my ($low, $usual, $fixed) = map { sql("SET $_; SELECT reads FROM measure('like', 10)") }
  'finger.recall = 0.9', 'finger.recall = 0.98', 'finger.ef_search = 100';
ok($low < $usual && $usual < 0.75 * $fixed, "reads follow the target: $low and $usual, against $fixed at 100");

is(info('recall_target', 'ALTER INDEX items_finger SET (recall = 0.95)'), '0.95', 'the option replaces the default');
is(info('recall_target', 'SET finger.recall = 0.9'), '0.9', 'SET wins over the option');
is(info('recall_target, ef_search', 'SET finger.recall = 0.9; SET finger.ef_search = 100'),
	'|100', 'an ef_search wins, even if it names the default');
is(info('recall_target, ef_search', 'BEGIN; ALTER INDEX items_finger SET (ef_search = 7)'),
	'|7', 'so does the option ef_search');
sql('ALTER DATABASE postgres SET finger.ef_search = 55');
is(info('recall_target, ef_search'), '|55', "and the database's");
sql('ALTER DATABASE postgres RESET finger.ef_search');

for my $bad ('SET finger.recall = 0.2', 'SET finger.recall = 1.01', 'ALTER INDEX items_finger SET (recall = 98)')
{
	my (undef, undef, $errors) = $node->psql('postgres', "\\set VERBOSITY verbose\nLOAD 'finger'; $bad");
	like($errors, qr/ERROR:  22023/, "$bad is refused");
}
is(sql("SET finger.recall = 1; SELECT recall >= 0.995 FROM measure('like', 10)"), 't', 'a target of 1 works');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
$curve = info('recall_curve');
sql('DELETE FROM items WHERE id % 3 = 0; VACUUM items');
isnt(info('recall_curve'), $curve, 'VACUUM renews the curve after many deletions');
$node->wait_for_catchup($standby);
is(info('recall_curve, ef_search', '', $standby), info('recall_curve, ef_search'), 'a standby gets it');
is($standby->safe_psql('postgres', "SELECT * FROM measure('like', 10)"),
	sql("SELECT * FROM measure('like', 10)"), 'and searches alike');

done_testing();
