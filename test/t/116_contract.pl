# Seeded queries of many shapes, on indexes of many kinds, against the exact plan.
# FINGER_TRIALS sets how many each index gets.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use PostgreSQL::Test::Utils;
use Test::More;

my $TRIALS = $ENV{FINGER_TRIALS} // 70;
my $ROWS = 2400;

start_server('finger.ef_search = 24');
sql(slurp_file('test/lib/Finger/Search/contract.sql'));

# Among the rows are copies, a zero vector and NULLs, and so among the queries.
my $shape = low_rank(20, 5, 0.3);
my $zero = join ',', (0) x 20;
my @rows = draw($shape, $ROWS);
$rows[ rand $ROWS ] = $_ for ($rows[0]) x 40, ($zero) x 5, (undef) x 20;
load('items', @rows);
load('asks', draw($shape, 20), @rows[ 0, 0, 1 ], $zero, undef);

# Two tenants are large, and the others have a few rows.  "shelf" has a B-tree, and a join keeps a third.
sub make_tables
{
	my ($value, $columns, $options) = @_;

	sql(qq{
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS docs, parts, marks, queries;
		CREATE UNLOGGED TABLE queries AS SELECT $value AS v FROM asks;
		CREATE UNLOGGED TABLE docs AS
			SELECT id, CASE WHEN id % 20 > 0 THEN id % 5 / 3 ELSE nullif(id / 20 % 30, 2) END AS tenant,
				id % 100 AS shelf, $value AS v
			FROM items;
		CREATE TABLE parts (LIKE docs) PARTITION BY RANGE (id);
		CREATE UNLOGGED TABLE parts_small PARTITION OF parts FOR VALUES FROM (0) TO (100);
		CREATE UNLOGGED TABLE parts_large PARTITION OF parts DEFAULT;
		INSERT INTO parts TABLE docs;
		CREATE UNLOGGED TABLE marks AS SELECT id FROM docs WHERE id % 3 = 0;
		CREATE UNIQUE INDEX ON marks (id);}
		  . join('', map {
			"CREATE INDEX ON $_ USING finger ($columns) WITH ($options); CREATE INDEX ON $_ (shelf);
			 DELETE FROM $_ WHERE id % 17 = 0; UPDATE $_ SET tenant = 1 WHERE id % 190 = 1;"
		} qw(docs parts))
		  . 'ANALYZE docs, parts, marks');
	return;
}

# The operator, the index's columns, its options, and how a row's value comes from its vector.
my $bits = '(binary_quantize(v) || binary_quantize(v + (SELECT v FROM asks WHERE id = 1)))::bit(40)';
my @indexes = $TYPE eq 'vector'
  ? ([ '<=>', 'tenant, v vector_cosine_ops' ],
	[ '<~>', 'v bit_hamming_ops', undef, $bits ],
	[ '<%>', 'tenant, v bit_jaccard_ops', undef, $bits ])
  : ([ '<->', 'v' ],
	[ '<=>', 'tenant, v real_cosine_ops' ],
	[ '<#>', 'v real_ip_ops', 'code = none' ],
	[ '<->', 'tenant, v', 'precision = int8' ],
	[ '<+>', 'v real_l1_ops', 'precision = int8' ]);

my %ways;
for my $seed (0 .. $#indexes)
{
	my ($operator, $columns, $options, $value) = @{ $indexes[$seed] };
	my $name = "($columns)" . ($options ? " with $options" : '');

	make_tables($value // 'v', $columns, $options // 'm = 16');
	my $type = $value ? 'varbit' : $TYPE;
	my $result = row(
		q{SELECT json_agg(t) FILTER (WHERE fault IS NOT NULL) AS faults, json_agg(way) AS ways,
			sum(rows) AS rows, (sum(hits) / sum(rows))::float4 AS recall FROM trials t},
		qq{SELECT setseed($seed / 10.0) \\gset
		CREATE TEMPORARY TABLE trials OF trial;
		DO \$\$BEGIN
			FOR i IN 1 .. $TRIALS LOOP
				INSERT INTO trials SELECT * FROM run_trial('$operator', '$type');
			END LOOP;
		END\$\$});

	ok(!$result->{faults}, "$name: the contract holds") or diag explain $result->{faults};
	ok($result->{rows} > 0 && $result->{recall} >= 0.95, "$name: recall $result->{recall} of $result->{rows} rows");
	$ways{$_}++ for @{ $result->{ways} };
}

cmp_ok($ways{$_} // 0, '>=', $TRIALS * @indexes / 50, "$ways{$_} queries went by $_")
  for 'search', 'sweep', 'switch', 'Index Scan';

done_testing();
