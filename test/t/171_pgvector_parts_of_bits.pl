# A build in parts on bits, with codes and without.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

$TYPE = 'vector';
my $node = start_server();

load('source', draw(embedding(100), 4000));
sql('CREATE TABLE items AS SELECT id, binary_quantize(v)::bit(100) AS v FROM source');
for my $class ('bit_hamming_ops) WITH (code = sign', 'bit_jaccard_ops')
{
	$node->psql(
		'postgres',
		"SET maintenance_work_mem = '1MB'; CREATE INDEX items_v ON items USING finger (v $class)",
		stderr => \my $messages, on_error_die => 1);
	like($messages, qr/built in parts/, "$class: the graph does not fit");
	is(sql("SELECT rows, unreachable_nodes, unanchored_nodes, stale_edges FROM finger_check('items_v', true)"),
		'4000|0|0|0', 'the index is sound');
	is(sql("SELECT recall >= 0.97, node_reads < 1000 FROM finger_recall('items_v')"), 't|t', 'and its graph finds the rows');
	sql('DROP INDEX items_v');
}

done_testing();
