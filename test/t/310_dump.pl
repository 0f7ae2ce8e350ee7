# pg_dump and pg_restore keep an index's keys, operator class and options.  Where
# pgvector is installed, each of the three extensions is in a schema of its own.
use strict;
use warnings;

use Finger::Deployment;
use PostgreSQL::Test::Utils;
use Test::More;

my $source = Finger::Deployment->launch('source');
my $target = Finger::Deployment->create('target');
my $dump = "$PostgreSQL::Test::Utils::tmp_check/dump";

$source->sql(
	"CREATE SCHEMA search;
	ALTER EXTENSION finger SET SCHEMA search;
	CREATE TABLE items AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 1500) i;
	CREATE INDEX options ON items USING finger (v search.real_cosine_ops)
		WITH (m = 12, ef_construction = 40, ef_search = 70, code = int8, rank = 24, basis = svd, precision = single);
	CREATE INDEX part ON items USING finger ((v[1:20])) WHERE id > 100;
	CREATE INDEX keyed ON items USING finger ((id % 2), (id > 0), v search.real_ip_ops) WITH (ef_search = 50)");
my %queries = (
	keyed => 'WHERE id % 2 = 1 AND id > 0 ORDER BY v OPERATOR(search.<#>) sample_vector(0, 32)',
	options => 'ORDER BY v OPERATOR(search.<=>) sample_vector(0, 32)',
	part => 'WHERE id > 100 ORDER BY v[1:20] OPERATOR(search.<->) sample_vector(0, 20)');

if ($source->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'"))
{
	$source->sql(
		'CREATE SCHEMA types;
		CREATE SCHEMA glue;
		CREATE EXTENSION vector SCHEMA types;
		CREATE EXTENSION finger_pgvector SCHEMA glue;
		ALTER TABLE items ADD e types.vector(32);
		UPDATE items SET e = v;
		CREATE INDEX whole ON items USING finger (e glue.vector_l2_ops) WITH (m = 10);
		CREATE INDEX half ON items USING finger ((e::types.halfvec(32)) glue.halfvec_ip_ops)');
	$queries{whole} = 'ORDER BY e OPERATOR(types.<->) sample_vector(0, 32)::types.vector';
	$queries{half} = 'ORDER BY e::types.halfvec(32) OPERATOR(types.<#>) sample_vector(0, 32)::types.halfvec';
}

$target->start;
$source->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'postgres' ], 'pg_dump');
$target->command_ok([ 'pg_restore', '--exit-on-error', '--jobs=2', '--dbname=postgres', $dump ], 'pg_restore');

my $definitions = "SELECT indexdef FROM pg_indexes WHERE tablename = 'items' ORDER BY 1";
is($target->sql($definitions), $source->sql($definitions), 'the definitions are the same');
is($target->sql("SELECT metric, m, code, rank, basis, precision, trained FROM search.finger_index_info('options')"),
	'cosine|12|int8|24|svd|single|t', 'the options took effect');

$target->sql('ANALYZE items; ALTER DATABASE postgres SET search_path = public, search');
$target->answers_ok("SELECT id FROM items $queries{$_} LIMIT 5", $_, "index \"$_\" answers") for sort keys %queries;

done_testing();
