# With nothing set, each query stops by what it sees, and vectors take the bytes that they need.
use strict;
use warnings;

use Finger::Search;
use Finger::Search::Shapes;
use Test::More;

start_server('client_min_messages = warning', 'autovacuum = off', 'max_parallel_maintenance_workers = 0');

sub precision { return sql(qq{SELECT "precision" FROM finger_index_info('$_[0]')}); }

# The reads of the least fixed look-ahead that reaches the default target.
sub fixed_reads
{
	my ($query) = @_;

	for my $ef_search (10, 14, 20, 28, 40, 56, 80, 112)
	{
		my $c = compare($query, before => "SET finger.ef_search = $ef_search");
		return $c->{node_reads} if $c->{recall} >= 0.98;
	}
	return 0;
}

# Two tenants, whose rows vary in the first half of the coordinates.
my $shape = low_rank(48, 16, 0.5);
my $first_half = sub { $shape->(), (0) x 48 };
my $second_half = sub { (0) x 48, $shape->() };
load('items', draw($first_half, 8000));
sql('ALTER TABLE items ADD tenant integer GENERATED ALWAYS AS (id % 2) STORED;
	 CREATE INDEX items_l2 ON items USING finger (tenant, v); ANALYZE items');
is(precision('items_l2'), 'int8', 'embeddings are stored as bytes');

my %top = map { ($_ => ranking('l2', 'items WHERE tenant = 0', "LIMIT $_")) } 10, 100;
load('queries', draw($first_half, 60));
my %usual;
for my $limit (10, 100)
{
	$usual{$limit} = answers($top{$limit}, "LIMIT $limit reaches the target", recall => 0.975)->{node_reads};
	cmp_ok($usual{$limit}, '<=', 1.25 * fixed_reads($top{$limit}), 'for about the reads of a look-ahead that just does');
}

# The rows that pass lie at the far end of what has been searched.
sql('CREATE TABLE far_queries AS SELECT v, ARRAY(SELECT id FROM items i WHERE tenant = 0
	 ORDER BY (i.v <-> q.v) + 0 LIMIT 40) AS hidden FROM queries q');
answers(
	ranking('l2', 'items WHERE tenant = 0 AND id <> ALL ((SELECT hidden FROM far_queries f WHERE f.v = $1)::integer[])'),
	'a filter that rejects all the nearest rows', recall => 0.985);

# The other tenant is embedded anew, by a model of which the codes know nothing.
load('anew', draw($second_half, 4000));
load('new_queries', draw($second_half, 60));
sql('UPDATE items SET v = anew.v FROM anew WHERE items.id = 2 * anew.id - 1');
for my $step ('SELECT', 'VACUUM ANALYZE items')
{
	my $when = ($step eq 'SELECT' ? 'before' : 'after') . ' VACUUM';

	sql($step);
	answers(ranking('l2', 'items WHERE tenant = 1', "LIMIT $_"), "a tenant of another model, LIMIT $_, $when",
		over => 'new_queries', by => 'codes first', recall => 0.975)
	  for 10, 100;
	my $c = answers($top{10}, "the first tenant, $when", recall => 0.975);

	# VACUUM fits one calibration to both tenants.
	cmp_ok($c->{node_reads}, '<=', ($step eq 'SELECT' ? 1 : 2) * $usual{10}, 'within a bound on its reads');
}

# Tight clusters, far apart.
load('items', draw(clusters(gaussian(40), 100, 0.03), 4000));
create_index('items', 'l2');
is(precision('items_l2'), 'int16', 'bytes are not chosen where they would blur neighbours');

sql('TRUNCATE items');
append_rows('items', draw(embedding(40), 1500));
is(precision('items_l2'), 'int16', 'nor for an index that starts empty');
sql('REINDEX INDEX items_l2');
is(precision('items_l2'), 'int8', 'until it is rebuilt');

append_rows('items', draw(clusters(embedding(40), 20, 0.01), 2500));
is(sql("SELECT reindex_reason FROM finger_index_info('items_l2')"),
	'vectors are rounded too coarsely', 'later rows that bytes blur call for a REINDEX');

# Telling that nothing is nearer among a row's copies must not take fetching them all.
my ($common) = draw(embedding(40), 1);
load('items', draw(embedding(40), 6000));
create_index('items', 'l2');
append_rows('items', ($common) x 2000);
load('queries', $common =~ s/^([^,]+)/$1 + 0.5/er);
cmp_ok(answers(ranking('l2', 'items'), 'many copies of a row of bytes', by => 'index')->{rechecks},
	'<', 300, 'are not all fetched');

done_testing();
