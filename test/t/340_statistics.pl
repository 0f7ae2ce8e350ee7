# Scans are counted where PostgreSQL counts those of any index.
use strict;
use warnings;

use Finger::Deployment;
use Test::More;

my $node = Finger::Deployment->launch('main');
my $lateral = 'SELECT count(id) FROM generate_series(1, 4) g,
	LATERAL (SELECT id FROM items ORDER BY v <-> sample_vector(-g, 32) LIMIT 5) s';

$node->sql(
	'CREATE TABLE items AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 2000) i;
	CREATE INDEX items_finger ON items USING finger (v);
	ANALYZE items');

# A session's counts are published between statements, once it has asked for that.
sub counts_after
{
	my ($sql) = @_;
	my @lines = split /\n/, $node->sql(
		"$sql;
		SELECT pg_stat_force_next_flush();
		SELECT idx_scan, idx_tup_read, idx_tup_fetch FROM pg_stat_user_indexes WHERE indexrelname = 'items_finger'");
	return $lines[-1];
}

is(counts_after("INSERT INTO items VALUES (0, sample_vector(0, 32)); VACUUM items; EXPLAIN $lateral"),
	'0|0|0', 'writes and plans are not scans');
is(counts_after('SELECT id FROM items ORDER BY v <-> sample_vector(0, 32) LIMIT 1'),
	'1|1|1', 'a scan and its row are counted');
is(counts_after($lateral), '5|21|21', 'so is each rescan');
is(counts_after('SELECT id FROM items WHERE id <> 0 ORDER BY v <-> sample_vector(0, 32) LIMIT 1'),
	'6|23|23', 'and a row that the filter rejects');
is(counts_after("SET finger.enable_scan_node = off; $lateral"), '10|43|43', 'an Index Scan counts the same');
like($node->sql("EXPLAIN ANALYZE $lateral"), qr/Index Searches: 4$/m, 'EXPLAIN counts the searches');

SKIP:
{
	skip 'an Index Scan counts searches from 18 on', 1 if $node->pg_version < 18;
	like($node->sql("SET finger.enable_scan_node = off; EXPLAIN ANALYZE $lateral"),
		qr/Index Searches: 4$/m, 'also those of an Index Scan');
}

done_testing();
