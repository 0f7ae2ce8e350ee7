# After pg_upgrade an index is used as it is, with no REINDEX.
use strict;
use warnings;

use Digest::SHA qw(sha256_hex);
use Finger::Deployment;
use PostgreSQL::Test::Utils;
use Test::More;

my $old = Finger::Deployment->launch('old', install_path => $ENV{FINGER_OLD_INSTALL});
my $new = Finger::Deployment->create('new');

$old->sql(
	'CREATE TABLE items AS SELECT i AS id, sample_vector(i, 32) AS v FROM generate_series(1, 1500) i;
	CREATE INDEX items_finger ON items USING finger (v real_cosine_ops) WITH (m = 12, ef_search = 70);
	INSERT INTO items SELECT i, sample_vector(i, 32) FROM generate_series(1501, 1600) i;
	INSERT INTO items VALUES (-1, NULL);
	DELETE FROM items WHERE id % 50 = 0;
	VACUUM items');

# PostgreSQL 15.20 gives every column the option pg_attver, which other releases may refuse to restore.
$old->sql("UPDATE pg_attribute SET attoptions = NULL WHERE attrelid = 'items'::regclass")
  if $new->pg_version != $old->pg_version;

my $query = 'SELECT id FROM items ORDER BY v <=> sample_vector(0, 32) LIMIT 5';
my $search = "$query; SELECT ef_search, node_reads, estimates FROM finger_last_scan()";
my $file = "SELECT pg_relation_filepath('items_finger')";
my $answer = $old->sql($search);
my $old_file = $old->data_dir . '/' . $old->sql($file);
$old->sql('CHECKPOINT');
my $contents = sha256_hex(slurp_file($old_file));

$new->upgrade_ok($old);
$new->start;
is(sha256_hex(slurp_file($new->data_dir . '/' . $new->sql($file))), $contents, 'the file is unchanged');
$new->sql('ANALYZE items');
is($new->sql($search), $answer, 'a search takes the same steps to the same rows');

$new->sql(
	'INSERT INTO items VALUES (0, sample_vector(0, 32));
	DELETE FROM items WHERE id % 50 = 1;
	VACUUM items');
$new->answers_ok($query, 'items_finger', 'it answers after writes');
is($new->sql("SELECT rows FROM finger_check('items_finger', true)"),
	$new->sql('SELECT count(*) FROM items'), 'and passes the check');

done_testing();
