# L1 on pgvector's types, and its distances on bits.
use strict;
use warnings;

use Finger::Kinds;
use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

$TYPE = 'vector';
start_server();

my $shape = embedding(100);
load('source', draw($shape, 3000));
load('queries', draw($shape, 10));

exercise(class => 'vector_l1_ops', operator => '<+>', options => 'precision = int8',
	info => 'l1 int8 sign');
exercise(class => 'halfvec_l1_ops', operator => '<+>', value => 'v::halfvec(100)',
	info => 'l1 int8 sign');

my %BIT_OPERATOR = (hamming => '<~>', jaccard => '<%>');
exercise(class => "bit_${_}_ops", operator => $BIT_OPERATOR{$_},
	value => 'binary_quantize(v)::bit(100)', info => "$_ bit none")
  for sort keys %BIT_OPERATOR;
exercise(class => "bit_${_}_ops", operator => $BIT_OPERATOR{$_}, options => 'code = sign',
	value => 'binary_quantize(v)::bit(100)', info => "$_ bit sign")
  for sort keys %BIT_OPERATOR;

# pgvector's recipe: candidates by their signs, put in order by the vectors themselves.
sql('CREATE INDEX ON source USING finger ((binary_quantize(v)::bit(100)) bit_hamming_ops)');
my $recipe = q{
	SELECT id, v <=> $1 FROM (
		SELECT * FROM source ORDER BY binary_quantize(v)::bit(100) <~> binary_quantize($1) LIMIT 60
	) candidates ORDER BY v <=> $1 LIMIT 5};
answers($recipe, 'binary_quantize with a re-rank', by => 'graph', rows => 5);

# Sets the bits at which a hash of the row and the position is below a share.
sql(q{
	CREATE FUNCTION random_bits(seed int, length int, share float8) RETURNS varbit
	RETURN (SELECT string_agg(((hashint8(seed * 100003::bigint + i) & 65535) < share * 65536)::int::text, '')
			FROM generate_series(1, length) i)::varbit});

# Few bits leave nothing but ties and copies; few ones, rows and queries with none in common.
for ([ 1, 0.5, 200 ], [ 13, 0.5, 2000 ], [ 65, 0.03, 1500 ], [ 64000, 0.5, 12 ])
{
	my ($length, $share, $rows) = @$_;

	sql(qq{
		DROP TABLE items, probes;
		CREATE UNLOGGED TABLE items (id int, v bit($length));
		CREATE INDEX items_hamming ON items USING finger (v bit_hamming_ops);
		INSERT INTO items SELECT i, random_bits(i, $length, $share) FROM generate_series(1, $rows) i;
		CREATE INDEX items_jaccard ON items USING finger (v bit_jaccard_ops);
		CREATE TABLE probes AS
			SELECT random_bits(seed, $length, share)::bit($length) AS v
			FROM (VALUES (1, $share), (-1, $share), (-2, $share), (0, 0), (0, 1)) p(seed, share);
		SELECT FROM finger_check('items_hamming', true) h, finger_check('items_jaccard', true) j});
	for my $metric (sort keys %BIT_OPERATOR)
	{
		my $query = "SELECT id, v $BIT_OPERATOR{$metric} \$1 FROM items ORDER BY 2";

		answers("$query LIMIT 10", "$metric, $length bits: nearest",
			by => 'index', over => 'probes', rows => 10);
		answers($query, "$metric, $length bits: all rows",
			by => 'index', over => 'probes', exact => 1);
	}
}

done_testing();
