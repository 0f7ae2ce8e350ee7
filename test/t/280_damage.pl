# Damaged pages, field by field and at random.  The checker names the block, and
# all else gives an error or an answer, never a crash or a hang.
use strict;
use warnings;

use Finger::Live qw(shape keyed same_key rows);
use Finger::Live::IndexFile;
use Test::More;

use constant { FREE => 0, NODE => 1, DEAD_NODE => 2, COPIES => 3, NAN16 => 0x7FC0, BLOCK => 8192 };

my $node = Finger::Live->launch('main');
my ($file, %at);

# Each change returns the block that the checker must blame, or else the message.
sub meta { my @change = @_; return sub { $file->meta(@change); 0 }; }

sub page
{
	my ($which, @change) = @_;
	return sub { $file->page($at{$which}, @change); $at{$which} };
}

# A value can be the name of a place in %at.
sub slot
{
	my ($which, %change) = @_;
	return sub {
		$file->slot($at{$which}, $_, $at{ $change{$_} } // $change{$_}) for keys %change;
		$file->slot_block($at{$which});
	};
}

sub list
{
	my ($field, $value) = @_;
	return sub { $file->list($at{list}, $field, $at{$value} // $value); $at{list} };
}

sub expecting { my ($change, $message) = @_; return sub { $change->(); $message }; }
sub zero { substr($file->{bytes}, $_[0] * BLOCK, BLOCK, "\0" x BLOCK); return $_[0]; }

my $lacks_row = qr/XX002: index "\w+" lacks the row at block \d+, offset \d+ of table/;
my $corrupted = qr/XX002: index "\w+" is corrupted at block \d+/;

my %fields = (
	'magic number' => meta(magic => 1),
	'format version' => expecting(meta(version => 7), qr/0A000: .* format version 7, but .* versions 1 to 2\nHINT: .*REINDEX/),
	(map { ("meta $_" => meta($_ => 99)) } qw(checksum sd_y dims rank degree extent_pages metric precision code basis reserved)),
	(map { ("meta $_ zero" => meta($_ => 0)) } qw(model_block dims rank degree extent_pages)),
	'model beyond the end' => expecting(meta(model_block => 1e6), qr/XX002: .* at block 1000000/),
	'model byte' => sub { substr($file->{bytes}, $at{model} * BLOCK + 30, 1) ^= "\x01"; 0 },
	'entry beyond the end' => meta(entry => 4e9),
	'entry in the metapage' => meta(entry => 1),
	'entry free' => sub { $file->meta(entry => $at{free}); 0 },
	'entry on another level' => meta(entry_level => 9),
	'entry level too high' => meta(entry_level => 1e9),
	'list lost' => sub { $file->meta($_ => 0) for qw(null_first null_open); $at{list} },
	'list open elsewhere' => sub { $file->meta(null_open => $at{model}); 0 },
	'list starts in the model' => sub { $file->meta(null_first => $at{model}) },
	'lists share a page' => sub { $file->meta($_ => $at{list}) for qw(zero_first zero_open); $at{list} },
	'list count' => list(count => 5000),
	'list loop' => list(next => 'list'),
	'list TID' => list(tid_offset => 0),
	'list row lost' => expecting(list(count => 1), $lacks_row),
	'rows in the wrong list' => sub {
		$file->meta("zero_$_" => $at{list}), $file->meta("null_$_" => 0) for qw(first open);
		$at{list};
	},

	'page id' => page(slots => page_id => 0),
	'page kind' => page(slots => kind => 9),
	'second metapage' => page(slots => kind => 1),
	'page part' => page(slots => part => 30),
	'page spare' => page(slots => unused => 1),
	'page lower' => page(slots => lower => 24),
	'page upper' => page(slots => upper => 8183),
	'page special' => page(slots => special => 8192),
	'zeroed metapage' => sub { zero(0) },
	'zeroed model' => sub { zero($at{model}) },
	'zeroed slots' => sub { zero($at{slots}); $corrupted },
	'truncated file' => sub { substr($file->{bytes}, $at{slots} * BLOCK) = ''; $corrupted },

	'slot kind' => slot(node => kind => 5),
	'slot freed' => slot(node => kind => FREE),
	'slot dead with rows' => slot(node => kind => DEAD_NODE),
	'slot level' => slot(node => level => 16),
	'slot raised' => slot(node => level => 1),
	'slot id' => slot(node => self => 'other'),
	'too many rows' => slot(node => ntids => 60000),
	'no rows' => slot(node => ntids => 0),
	'node with an owner' => slot(node => owner => 'other'),
	'free slot with a link' => slot(free => next => 'other'),
	'TID offset zero' => slot(node => tid_offset => 0),
	'TID offset too high' => slot(node => tid_offset => 60000),
	'row lost' => expecting(slot(node => tid_offset => 2000), $lacks_row),
	'TID beyond the table' => sub {
		$file->access($file->slot_bytes($at{node}), [ 22, 'a6' ], pack 'S3', 9, 0, 1);
		slot(node => ntids => 2)->();
	},
	'TID twice' => sub {
		$file->slot($at{node}, ntids => 2);
		$file->access($file->slot_bytes($at{node}), [ 22, 'a6' ], $file->slot($at{other}, 'tid'));
		qr/XX002: .*\nDETAIL: .* is in the index twice/;
	},
	'vector of another row' => sub { slot(node => vector => $file->slot($at{other}, 'vector'))->() },

	'square NaN' => slot(node => square => 'NaN'),
	'square wrong' => slot(node => square => 1e-3),
	'norm infinite' => slot(node => norm => 'Inf'),
	'norm wrong' => slot(node => norm => 77),
	'scale NaN' => slot(node => scale => NAN16),
	'scale zero' => slot(node => scale => 0),
	'error NaN' => slot(node => error => NAN16),
	'error negative' => slot(node => error => 0xBF80),
	'coordinate' => slot(node => coordinate => 0x7FC07FC0),
	'padding' => slot(node => padding => 0x3F80),

	'edge to itself' => slot(node => target0 => 'node'),
	'edge repeated' => slot(node => target0 => 'other', target1 => 'other'),
	'edge beyond the end' => slot(node => target0 => 4e9),
	'edge into the metapage' => slot(node => target0 => 1),
	'edge into the model' => sub { slot(node => target0 => $at{model} << $file->{id_shift})->() },
	'edge past the degree' => slot(node => target15 => 'upper'),
	'core gap' => slot(node => target0 => 0, core => 1, anchor => 0),
	'anchor gap' => slot(node => target0 => 0, core => 0, anchor => 1),
	'edge along NaN' => slot(node => along => NAN16),
	'edge across negative' => slot(node => across => 0xBF80),

	'upper without a way down' => slot(upper => next => 0),
	'upper leads elsewhere' => slot(upper => next => 'node'),
	'upper of another owner' => slot(upper => owner => 'node'),
	'upper owner beyond the end' => slot(upper => owner => 4e9),
	'chain into a node' => slot(chained => next => 'other'),
	'chain into a free slot' => slot(front => next => 'free'),
	'chain beyond the end' => slot(front => next => 4e9),
	'chain loop' => sub { slot(second => next => 'front')->(); qr/XX002: .*\nDETAIL: .*chain of copies/ },
	'chain cut' => expecting(slot(front => next => 0), qr/XX002: .*\nDETAIL: .*not in the chain/),
	'copies of another owner' => sub { slot(front => owner => 'other')->(); $file->slot_block($at{chained}) },
	'copies without rows' => slot(front => ntids => 0));

# An edge without codes has its flags in the first and the last bit of its length.
my %bare_fields = (
	%fields{ grep { /^edge (?!across)/ } keys %fields },
	'core gap' => slot(node => target0 => 0, along => 0x0001),
	'anchor gap' => slot(node => target0 => 0, along => 0x8000));

sub detail { return qr/XX002: .*\nDETAIL: .*$_[0]/; }

sub record
{
	my ($which, $message, %change) = @_;
	return sub { $file->record(@{ $at{$which} }, $_, $at{ $change{$_} } // $change{$_}) for keys %change; detail($message) };
}

sub directory
{
	my ($which, $field, $value, $message) = @_;
	return sub { $file->directory($at{$which}, $field, $at{$value} // $value); detail($message) };
}

my %key_fields = (
	'directory lost' => expecting(meta(directory => 0), detail('not in the directory')),
	'directory in the model' => sub { $file->meta(directory => $at{model}) },
	'entry in the metapage too' => sub { $file->meta(entry => $at{node}); 0 },
	'root too high' => directory(root => height => 99, 'height 99'),
	'root higher than its children' => directory(root => height => 2, 'wrong kind or height'),
	'root without children' => directory(root => count => 0, '0 records'),
	'root overfull' => directory(root => count => 340, '340 records'),
	'free page in use' => directory(root => next_free => 'leaf', 'wrong kind or height'),
	'free page is the root' => directory(root => next_free => 'root', 'wrong kind or height'),
	'record lost' => sub { directory(leaf => count => $file->directory($at{leaf}, 'count') - 1, 'not in the directory')->() },
	'child is the root' => record(downlink => 'wrong kind or height', link => 'root'),
	'child holds slots' => record(downlink => 'wrong kind or height', link => 'slots'),
	'child beyond the end' => record(downlink => 'beyond the end', link => 1e6),
	'child twice' => sub { record(downlink => 'outside the bounds', link => $file->record($at{root}, 0, 'link'))->() },
	'bound too low' => record(downlink => 'outside the bounds', section => 0, key => 1),
	'record in no section' => record(member => 'malformed', section => 9),
	'record twice' => sub { record(member => 'repeated', all => $file->record($at{leaf}, 0, 'all'))->() },
	'record of no slot' => sub { record(head => 'does not exist', section => 4, key => 0, number => 4e9, link => 0, entry_level => 0)->() },
	'record of a free slot' => sub { record(head => 'key that it lacks', section => 4, key => 1, number => 'free', link => 0, entry_level => 0)->() },
	'entry under another key' => record(head => 'under its key', link => 'stranger', entry_level => 0),
	'entry free' => record(head => 'under its key', link => 'free'),
	'entry level too high' => record(head => 'has level 200', entry_level => 200),
	'listed under another key' => sub { record(listed => 'another key', key => $file->record(@{ $at{listed} }, 'key') - 1)->() },
	'slot of another key' => expecting(slot(node => key => 7), detail('not in the directory')),
	'edge to another key' => expecting(slot(node => target0 => 'stranger'), detail('has another key')));

# Each returns nothing.  Headers are a small part of the file, but most of the risk.
sub scatter
{
	substr($file->{bytes}, rand length $file->{bytes}, 1, chr rand 256) for 1 .. 2**rand(10);
	return;
}

sub scribble
{
	my $size = 1 + int rand 2000;

	substr($file->{bytes}, (1 + int rand $file->blocks - 1) * BLOCK + 24 + rand(8160 - $size), $size, join '', map { chr rand 256 } 1 .. $size);
	return;
}

sub miswire
{
	my @ids = $file->ids;

	$file->slot($ids[ rand @ids ], (qw(next owner target0 target1))[ rand 4 ], $ids[ rand @ids ]) for 1 .. 2**rand(9);
	$file->slot($ids[ rand @ids ], (qw(kind level ntids))[ rand 3 ], int rand 5) for 1 .. rand(2);
	return;
}

sub garble
{
	my @ids = $file->ids;
	my @fields = grep { $file->has_field($_) } qw(scale error along across core anchor coordinate);

	$file->slot($ids[ rand @ids ], $fields[ rand @fields ], int rand 2**16) for 1 .. 2**rand(8);
	$file->slot($ids[ rand @ids ], (qw(square norm))[ rand 2 ], (0, -1, 1e38, 1e-44, 'NaN')[ rand 5 ]) for 1 .. rand(3);
	return;
}

sub misfile
{
	my @records = ($file->records, map { [ $file->meta('directory'), $_ ] } (0, 1) x 20);
	my @ids = $file->ids;

	$file->record(@{ $records[ rand @records ] }, (qw(key number section link))[ rand 4 ], (rand 5, rand $file->blocks, $ids[ rand @ids ])[ rand 3 ] % 256) for 1 .. 2**rand(7);
	return;
}

# An index on the signs of the coordinates.
sub bits
{
	my ($dims, $metric, $op, $options) = @_;
	my $value = "(binary_quantize(%s::vector)::bit($dims))";

	return { dims => $dims, op => $op, value => $value,
		using => 'USING finger (' . sprintf($value, 'v') . " bit_${metric}_ops) WITH ($options)" };
}

my %shapes = (
	plain => shape(12, 'l2', 'm = 6'),
	'int8 codes' => shape(40, 'cosine', 'm = 6, code = int8, rank = 16, basis = random'),
	int16 => shape(20, 'ip', 'm = 6, precision = int16'),
	wide => shape(700, 'l2', 'm = 2, rank = 64, precision = single'),
	keys => keyed(shape(12, 'l2', 'm = 6'), '(id > 30)::int'),
	int8 => shape(20, 'cosine', 'm = 6, precision = int8, code = sign'),
	codeless => shape(12, 'l2', 'm = 6, code = none'),
	'codeless int8' => shape(20, 'l1', 'm = 6, precision = int8, code = none'));

if ($node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'"))
{
	$node->sql('CREATE EXTENSION finger_pgvector CASCADE');
	$shapes{bits} = bits(40, 'hamming', '<~>', 'm = 6, code = sign');
	$shapes{'codeless bits'} = bits(40, 'jaccard', '<%>', 'm = 6, code = none');
}
else
{
  SKIP: { skip 'indexes on bits need pgvector', 1; }
}

my %vector_fields = %fields{ grep { /^(square|norm|scale|error|coordinate|padding|vector)/ } keys %fields };
my %named_changes = (
	plain => \%fields,
	keys => \%key_fields,
	(map { $_ => \%vector_fields } 'int8 codes', 'int8', 'bits'),
	codeless => \%bare_fields,
	'codeless bits' => { %vector_fields, %bare_fields });

my @cases;
my $seed = 0;
for my $kind (sort keys %shapes)
{
	my %case = (shape => $shapes{$kind});
	my $changes = $named_changes{$kind} // {};

	push @cases, map { { name => "$kind, $_", change => $changes->{$_}, named => 1, %case } } sort keys %$changes;
	for my $change ((\&scatter, \&scribble, \&miswire, $kind eq 'keys' ? \&misfile : \&garble) x ($ENV{FINGER_STRESS} ? 60 : 4))
	{
		my $own_seed = ++$seed;

		push @cases, { name => "$kind, seed $seed", change => sub { srand $own_seed; $change->() }, %case };
	}
}
my @shapes = @shapes{ sort keys %shapes };

# A table for each case, so that one restart serves them all.
my $setup = '';
for my $i (0 .. $#shapes)
{
	my $copies = $shapes[$i]{dims} > 100 ? 110 : 200;

	$shapes[$i]{source} = "source$i";
	$node->create($shapes[$i], rows($shapes[$i], 1, 100) . rows($shapes[$i], 101, 100 + $copies, 1) . rows($shapes[$i], $shapes[$i]{key} ? -400 : -5, 0, 'NULL'));
	$node->sql("DROP INDEX t_v; ALTER TABLE t RENAME TO source$i");
}
for my $i (0 .. $#cases)
{
	my $shape = $cases[$i]{shape};

	$setup .= "CREATE TABLE t$i (LIKE $shape->{source}); ALTER TABLE t$i ALTER v SET STORAGE PLAIN;
		INSERT INTO t$i SELECT id, v[:] FROM $shape->{source}; CREATE INDEX i$i ON t$i $shape->{using};
		DELETE FROM t$i WHERE id IN (50, 60); VACUUM (INDEX_CLEANUP ON) t$i; SELECT pg_relation_filepath('i$i');\n";
}
my @paths = split /\n/, $node->sql($setup);
$node->stop;

sub find_places
{
	my @nodes = $file->find(kind => NODE, level => 0, next => 0, ntids => 1);
	my @upper = $file->find(kind => NODE, level => 1);
	my %is_base = map { $file->slot($_, 'owner') => 1 } @upper;

	%at = (model => $file->meta('model_block'), list => $file->meta('null_first'), upper => $upper[0]);
	@at{qw(node other)} = (grep { !$is_base{$_} } @nodes)[ 20, 40 ];
	$at{slots} = $file->slot_block($at{node});
	($at{free}) = $file->find(kind => FREE);
	$at{chained} = $file->slot(($file->find(kind => COPIES))[0], 'owner');
	$at{front} = $file->slot($at{chained}, 'next');
	$at{second} = $file->slot($at{front}, 'next');
	return;
}

sub find_directory_places
{
	my @records = $file->records;
	my $in_section = sub { my ($section) = @_; grep { $file->record(@$_, 'section') == $section } @records };
	my $key = $file->slot($at{node}, 'key');

	$at{root} = $file->meta('directory');
	$at{downlink} = [ $at{root}, 1 ];
	($at{listed}) = grep { $_->[0] == $file->record($at{root}, 0, 'link') } $in_section->(0);
	($at{head}) = grep { $file->record(@$_, 'key') == $key } $in_section->(3);
	$at{member} = ($in_section->(4))[-1];
	$at{leaf} = $at{member}[0];
	($at{stranger}) = grep { $file->slot($_, 'key') != $key } $file->find(kind => NODE, level => 0);
	return;
}

for my $i (0 .. $#cases)
{
	$file = Finger::Live::IndexFile->load($node->data_dir . "/$paths[$i]");
	find_places() if $cases[$i]{named};
	find_directory_places() if $cases[$i]{named} && $cases[$i]{shape}{key};
	$cases[$i]{blame} = $cases[$i]{change}->();
	$file->save;
}
$node->start;

my $session = $node->session(on_error_stop => 0, extra_params => [ '-v', 'VERBOSITY=verbose' ]);
$session->query_safe("SET enable_seqscan = off; SET finger.ef_search = 5; SET statement_timeout = '60s'");

sub errors_of
{
	$session->query($_[0]);
	(my $errors, $session->{stderr}) = ($session->{stderr}, '');
	return $errors;
}

my $detected = 0;
for my $i (0 .. $#cases)
{
	my ($name, $shape, $blame) = @{ $cases[$i] }{qw(name shape blame)};
	my $report = errors_of("SELECT finger_check('i$i', true)");
	my ($column, @vectors) = map { sprintf $shape->{value} // '%s', $_ } 'v', map { "vec($_, $shape->{dims})" } 1, 70, 2;
	my @nearest = map { "SELECT id FROM t$i @{[ same_key($shape, 70) ]} ORDER BY $column $shape->{op} $_" } @vectors;

	like($report, $blame =~ /^\d+$/ ? qr/XX002: index "i$i" is corrupted at block $blame\n/ : qr/$blame/, "$name: reported")
	  if defined $blame;
	$detected++ if $report && !defined $blame;

	my $errors = $report . errors_of(
		join('', map { "SET finger.search = $_; $nearest[0] LIMIT 8; $nearest[1] LIMIT 3;" } qw(deferred paper plain))
		  . "SELECT count(*) FROM ($nearest[2]) s; SELECT finger_index_info('i$i');"
		  . join('', map { "INSERT INTO t$i VALUES (0, $_);" } 'NULL', map { "vec($_, $shape->{dims})" } 1, 1, 1001 .. 1004)
		  . "DELETE FROM t$i WHERE id % 10 = 3 OR id > 130; VACUUM t$i; DELETE FROM t$i WHERE id % 3 > 0; VACUUM t$i");
	my $rebuilt = errors_of("REINDEX INDEX i$i; SELECT finger_check('i$i', true)");

	# Class 42 would be a mistake in these statements, which would then try nothing.
	ok($errors !~ /57014|ERROR:  42|FATAL|PANIC/ && $rebuilt eq '', "$name: no crash or hang, and REINDEX mends it") or diag $errors, $rebuilt;
}
cmp_ok($detected, '>', grep({ !defined $_->{blame} } @cases) / 2, 'most random damage is detected');

$session->quit;
done_testing();
