# Takes one kind of index through all that can happen to it.
package Finger::Kinds;

use strict;
use warnings;

use Exporter 'import';
use Finger::Search;
use Test::More;

our @EXPORT = qw(exercise);

# The tables "source" and "queries" have vectors in v.  A kind is:
#   class     the operator class
#   operator  its distance
#   value     an expression in v that makes the indexed type; by default v
#   options   for WITH
#   info      what finger_index_info must say: metric, precision and code
sub exercise
{
	my (%kind) = @_;
	my $value = $kind{value} // 'v';
	my $with = $kind{options} ? "WITH ($kind{options})" : '';
	my $name = "$kind{class} $with";
	my $distance = "v $kind{operator} \$1";
	my $nearest = "SELECT id, $distance FROM items ORDER BY 2 LIMIT 10";
	my %how = (by => $kind{info} =~ /none/ ? 'graph' : 'codes', over => 'probes', rows => 10);

	local $Test::Builder::Level = $Test::Builder::Level + 1;

	# A third of the rows come after the build, with copies and a NULL.
	sql(qq{
		SET client_min_messages = warning;
		DROP TABLE IF EXISTS items, keyed, probes;
		CREATE TABLE probes AS SELECT $value AS v FROM queries;
		CREATE UNLOGGED TABLE items AS
			SELECT id, id % 2 AS tenant, $value AS v FROM source WHERE id % 3 <> 0;
		CREATE INDEX items_finger ON items USING finger (v $kind{class}) $with;
		INSERT INTO items SELECT id, id % 2, $value FROM source WHERE id % 3 = 0;
		INSERT INTO items SELECT -i, 0, v FROM items, generate_series(1, 60) i WHERE id = 1;
		INSERT INTO items VALUES (0, 0, NULL);
		ANALYZE items});
	is( sql(q{SELECT concat_ws(' ', metric, "precision", code)
			  FROM finger_index_info('items_finger')}),
		$kind{info}, "$name: is of that kind");

	my $c = answers($nearest, "$name: nearest", %how);
	is($c->{coded_searches}, 0, "$name: makes no estimates") if $how{by} eq 'graph';
	answers("SELECT id, $distance FROM items ORDER BY 2", "$name: all rows",
		by => 'index', exact => 1, over => 'probes LIMIT 2');

	# The bound is a row's own distance, so that row lies just on it.
	my $bound = sql(qq{SELECT i.v $kind{operator} p.v FROM items i, (TABLE probes LIMIT 1) p
					   ORDER BY (i.v $kind{operator} p.v) + 0 OFFSET 4 LIMIT 1});
	answers("SELECT id, $distance FROM items WHERE $distance <= '$bound'::float8 ORDER BY 2 LIMIT 30",
		"$name: a threshold", by => $how{by}, exact => 1, over => 'probes LIMIT 1');

	sql(q{
		DELETE FROM items WHERE id % 10 = 5 OR id BETWEEN 100 AND 400 OR id < -30;
		UPDATE items SET tenant = 1 - tenant, id = id + 100000 WHERE id % 50 = 7;
		VACUUM items});
	is( sql(q{SELECT dead_nodes = 0 AND free_slots > 0 AND unreachable_nodes = 0
				AND rows = (SELECT count(*) FROM items)
			  FROM finger_check('items_finger', heapallindexed => true)}),
		't', "$name: is sound after VACUUM");
	answers($nearest, "$name: nearest after VACUUM", %how);
	cmp_ok(sql(q{SELECT recall FROM finger_recall('items_finger', samples => 20)}),
		'>=', 0.95, "$name: finger_recall");

	# A graph for each tenant, in an index that is made before its rows.
	sql(qq{
		CREATE UNLOGGED TABLE keyed (LIKE items);
		CREATE INDEX keyed_finger ON keyed USING finger (tenant, v $kind{class}) $with;
		INSERT INTO keyed SELECT id, (id % 20 = 0)::int, v FROM items WHERE id < 2200;
		ANALYZE keyed;
		SELECT FROM finger_check('keyed_finger', heapallindexed => true)});
	my $of_tenant = sub { "SELECT id, $distance FROM keyed WHERE tenant = $_[0] ORDER BY 2 LIMIT 10" };
	answers($of_tenant->(0), "$name: a large key", %how);
	sql('REINDEX INDEX keyed_finger');
	answers($of_tenant->(1), "$name: a small key, rebuilt", %how, by => 'index');
	return;
}

1;
