# Which columns can be keys, and which of their values are the same key.
use strict;
use warnings;

use Finger::Live;
use Test::More;

my $node = Finger::Live->launch('main');
my $session = $node->session;

$session->query_safe(
	q{SET enable_seqscan = off; SET enable_sort = off;
	CREATE TYPE colour AS ENUM ('red', 'green');
	CREATE DOMAIN tenant AS bigint CHECK (VALUE > 0);
	CREATE DOMAIN label AS varchar(9)});

# A type, two ways to write one value, another value, and what else must find the first.
my @types = (
	[ 'smallint', '-1', '-1', '1', '-1::int2', '-1::int8' ],
	[ 'integer', '-1', '-1', '65535', '-1::int2', '-1::int8' ],
	[ 'bigint', '1', '1', '4294967296', '1::int2', '1::int4' ],
	[ 'tenant', '7', '7', '8' ],
	[ 'text', "repeat('ab', 9000)", "repeat('abab', 4500)", "'ab'" ],
	[ 'text COLLATE "C"', "'a'", "'a'", "'A'", "'a'::varchar", "'a'::name" ],
	[ 'varchar(9)', "'a'", "'a'", "'a '", "'a'::text" ],
	[ 'label', "'a'", "'a'", "'b'" ],
	[ 'char(4)', "'a'", "'a  '", "' a'" ],
	[ 'name', "'a'", "'a'", "'b'", "'a'::text" ],
	[ 'uuid', "md5('a')::uuid", "upper(md5('a'))::uuid", "md5('b')::uuid" ],
	[ 'boolean', 'true', "'yes'", 'false' ],
	[ 'date', "'2001-02-03'", "'Feb 3 2001'", "'infinity'" ],
	[ 'timestamp', "'2001-02-03 04:05'", "'2001-02-03 04:05:00'", "'2001-02-03 04:05:00.000001'" ],
	[ 'timestamptz', "'2001-02-03 04:05+00'", "'2001-02-03 06:05+02'", "'2001-02-03 04:05+02'" ],
	[ 'numeric', '1.0', '1.000', "'NaN'", '1' ],
	[ 'bytea', "'\\x61'", "'a'", "'\\x6100'" ],
	[ 'jsonb', q{'{"a": 1, "b": 2}'}, q{'{"b": 2.0, "a": 1}'}, q{'{"a": 2, "b": 1}'} ],
	[ 'colour', "'red'", "'red'", "'green'" ]);

if ($node->sql("SELECT count(*) > 0 FROM pg_collation WHERE collname = 'und-x-icu'") eq 't')
{
	$session->query_safe("CREATE COLLATION caseless (provider = icu, locale = '\@colStrength=secondary', deterministic = false)");
	push @types, map { [ "$_ COLLATE caseless", "'abc'", "'ABC'", "'abd'" ] } qw(text char(4));

	# A literal of type name would bring the collation "C" with it.
	push @types, [ 'name COLLATE caseless', "'abc'::text", "'ABC'::text", "'abd'::text" ];
}

# Half of the rows are built and half inserted, under different settings.
for my $case (@types)
{
	my ($type, $one, $same, $other, @equal) = @$case;
	my $search = sub { "SELECT array(SELECT id FROM k WHERE key $_[0] ORDER BY v <-> '{0,0}' LIMIT 9);" };
	my @conditions = ((map { "= $_" } $one, $same, @equal), "= $other", 'IS NULL');

	is( $session->query_safe(
			"BEGIN; CREATE TABLE k (id int, key $type, v real[]);
			INSERT INTO k VALUES (1, $one, '{1,0}'), (2, $other, '{2,0}'), (3, NULL, '{3,0}');
			CREATE INDEX k_v ON k USING finger (key, v);
			SET LOCAL timezone = 'Asia/Tokyo'; SET LOCAL datestyle = 'German'; SET LOCAL bytea_output = 'escape';
			INSERT INTO k VALUES (4, $same, '{4,0}'), (5, $other, NULL), (6, NULL, '{6,0}');"
			  . join('', map { $search->($_) } @conditions)
			  . "SELECT keys, (finger_check('k_v', true)).rows, pg_stat_get_xact_numscans('k_v'::regclass) FROM finger_index_info('k_v');
			ROLLBACK"),
		join("\n", ('{1,4}') x (2 + @equal), '{2,5}', '{3,6}', '3|6|' . @conditions),
		$type);
}

$session->query_safe("CREATE TABLE k (a int, b int, c text, d bool, e int, p point, v real[], w real[]);
	CREATE INDEX k_v ON k USING finger (a, b, c, d, v);
	INSERT INTO k (a, b, c, d, v) SELECT a, b, c, d, '{1,2}'
	FROM unnest('{0,1,NULL}'::int[]) a, unnest('{0,1,NULL}'::int[]) b, unnest('{\"\",NULL}'::text[]) c, unnest('{f,NULL}'::bool[]) d");
is($node->sql("SELECT keys, (finger_check('k_v', true)).nodes FROM finger_index_info('k_v')"), '36|36',
	'each combination of four columns is a key of its own');

my %definitions = (
	'v, a' => qr/42P17: .* has a key column after its vector\nHINT: +Put the vector last/,
	'a, v, w' => qr/42P17: .* has more than one vector column\nHINT: +Create an index for each/,
	'a, b' => qr/42P17: .* has no vector column\nHINT: +Name the vector/,
	'a' => qr/42P17: .* has no vector column/,
	'a, b, c, d, e, v' => qr/54011: .* has 5 key columns, but can have at most 4\nHINT/,
	'p, v' => qr/42704: data type point has no default operator class/);
like($node->error("CREATE INDEX ON k USING finger ($_)"), $definitions{$_}, "($_) is refused") for sort keys %definitions;

$session->quit;
done_testing();
