# The file of an index, for tests that damage it.  This is a second statement of
# the page format, so a change to that shows here.
package Finger::Live::IndexFile;

use strict;
use warnings;

use List::Util qw(first);
use POSIX qw(ceil);

use constant { BLOCK => 8192, HEADER => 24, PAYLOAD => 8160 };
use constant { CODE_INT8 => 2, CODE_NONE => 3, PRECISION_BIT => 4 };

# The bytes of a coordinate, by precision.
my %COORDINATE = (1 => 2, 2 => 4, 3 => 1);

# Offsets, and formats for pack.
my %PAGE = (
	lower => [ 12, 'S' ], upper => [ 14, 'S' ], special => [ 16, 'S' ],
	kind => [ 8184, 'S' ], part => [ 8186, 'S' ], unused => [ 8188, 'S' ], page_id => [ 8190, 'S' ]);
my %META = (
	magic => [ 0, 'L' ], version => [ 4, 'L' ], checksum => [ 8, 'Q' ], sd_y => [ 40, 'd' ],
	model_block => [ 72, 'L' ], dims => [ 76, 'S' ], rank => [ 78, 'S' ], degree => [ 80, 'S' ],
	extent_pages => [ 82, 'S' ], metric => [ 84, 'C' ], precision => [ 85, 'C' ], code => [ 86, 'C' ],
	basis => [ 87, 'C' ], keys => [ 90, 'C' ], directory => [ 320, 'L' ], reserved => [ 100, 'C' ], entry => [ 120, 'L' ], entry_level => [ 124, 'L' ],
	null_first => [ 128, 'L' ], null_open => [ 132, 'L' ], zero_first => [ 136, 'L' ], zero_open => [ 140, 'L' ]);
my %LIST = (next => [ 0, 'L' ], count => [ 4, 'L' ], tid_offset => [ 12, 'S' ]);
my %DIRECTORY = (height => [ 0, 'S' ], count => [ 2, 'S' ], next_free => [ 4, 'L' ]);
my %RECORD = (
	key => [ 0, 'Q' ], number => [ 8, 'L' ], offset => [ 12, 'S' ], section => [ 14, 'C' ], entry_level => [ 15, 'C' ],
	link => [ 16, 'L' ], all => [ 0, 'a24' ]);

sub load
{
	my ($class, $path) = @_;

	open my $file, '<:raw', $path or die "could not read $path: $!";
	my $self = bless { path => $path, bytes => do { local $/; <$file> } }, $class;
	close $file;

	my $int8 = $self->meta('code') == CODE_INT8;
	my $bare = $self->meta('code') == CODE_NONE;
	my $rank = $self->meta('rank');
	my ($dims, $precision) = map { $self->meta($_) } qw(dims precision);
	my $vector = 16 + ($precision == PRECISION_BIT ? ceil($dims / 64) * 8 : ceil($dims / 16) * 16 * $COORDINATE{$precision});
	my $direction = $int8 ? 2 * $rank : 0;
	my $group = $bare ? 96 : 164 + 16 * ($int8 ? $rank : $rank / 8);
	my $key = $self->meta('keys') ? 8 : 0;
	my $fixed = ceil((16 + $key + $vector + $direction + ceil($self->meta('degree') / 16) * $group) / 8) * 8;
	my $extent = $self->meta('extent_pages') * PAYLOAD;
	my $slots = int($extent / ($fixed + 24));
	my $spare = int($extent / $slots) - $fixed;
	my $tids = $spare > 96 ? 96 : $spare - $spare % 8;
	my $start = 16 + $tids + $key;
	my $edges = $start + $vector + $direction;

	@$self{qw(extent_slots slot_size id_shift)} = ($slots, $fixed + $tids, first { 1 << $_ >= $slots } 0 .. 16);
	$self->{slot_fields} = {
		kind => [ 0, 'C' ], level => [ 1, 'C' ], ntids => [ 2, 'S' ], self => [ 4, 'L' ], next => [ 8, 'L' ],
		owner => [ 12, 'L' ], tid => [ 16, 'a6' ], tid_offset => [ 20, 'S' ],
		key => [ 16 + $tids, 'Q' ], square => [ $start, 'd' ], norm => [ $start + 8, 'f' ], scale => [ $start + 12, 'S' ],
		error => [ $start + 14, 'S' ], coordinate => [ $start + 16, 'L' ], padding => [ $start + $vector - 2, 'S' ],
		vector => [ $start, "a$vector" ], target0 => [ $edges, 'L' ], target1 => [ $edges + 4, 'L' ],
		target15 => [ $edges + 60, 'L' ], along => [ $edges + 64, 'S' ], across => [ $edges + 96, 'S' ],
		core => [ $edges + 160, 'S' ], anchor => [ $edges + 162, 'S' ] };

	# Without codes a group ends after "along", which holds the flags too.
	delete @{ $self->{slot_fields} }{qw(across core anchor)} if $bare;
	return $self;
}

sub save
{
	my ($self) = @_;

	open my $file, '>:raw', $self->{path} or die "could not write $self->{path}: $!";
	print $file $self->{bytes};
	close $file or die "could not write $self->{path}: $!";
	return;
}

sub blocks { return length($_[0]{bytes}) / BLOCK; }

# Read a field, or with a value write it.  $position gives the place of each byte.
sub access
{
	my ($self, $position, $field, $value) = @_;
	my ($offset, $format) = @$field;
	my @places = map { $position->($offset + $_) } 0 .. length(pack $format, 0) - 1;

	if (defined $value)
	{
		my @bytes = split //, pack($format, $value);
		substr($self->{bytes}, $_, 1, shift @bytes) for @places;
	}
	return unpack $format, join '', map { substr $self->{bytes}, $_, 1 } @places;
}

# The payloads of the pages from a block on count as one array.
sub payload
{
	my ($block, $start) = @_;
	return sub { ($block + int(($start + $_[0]) / PAYLOAD)) * BLOCK + HEADER + ($start + $_[0]) % PAYLOAD };
}

sub page { my ($self, $block, $name, $value) = @_; return $self->access(sub { $block * BLOCK + $_[0] }, $PAGE{$name}, $value); }
sub meta { my ($self, $name, $value) = @_; return $self->access(payload(0, 0), $META{$name}, $value); }
sub list { my ($self, $block, $name, $value) = @_; return $self->access(payload($block, 0), $LIST{$name}, $value); }
sub directory { my ($self, $block, $name, $value) = @_; return $self->access(payload($block, 0), $DIRECTORY{$name}, $value); }

sub record
{
	my ($self, $block, $number, $name, $value) = @_;
	return $self->access(payload($block, 16 + 24 * $number), $RECORD{$name}, $value);
}

# The block and the number of each record on a leaf of the directory.
sub records
{
	my ($self) = @_;
	my @leaves = grep { $self->page($_, 'kind') == 5 && $self->directory($_, 'height') == 0 } 0 .. $self->blocks - 1;

	return map { my $block = $_; map { [ $block, $_ ] } 0 .. $self->directory($block, 'count') - 1 } @leaves;
}

sub slot_bytes
{
	my ($self, $id) = @_;
	return payload($id >> $self->{id_shift}, $id % (1 << $self->{id_shift}) * $self->{slot_size});
}

sub slot
{
	my ($self, $id, $name, $value) = @_;
	return $self->access($self->slot_bytes($id), $self->{slot_fields}{$name} // die("no field $name"), $value);
}

sub has_field { return exists $_[0]{slot_fields}{ $_[1] }; }

sub slot_block { return int($_[0]->slot_bytes($_[1])->(0) / BLOCK); }

sub ids
{
	my ($self) = @_;
	my @extents = grep { $self->page($_, 'kind') == 3 && $self->page($_, 'part') == 0 } 0 .. $self->blocks - 1;

	return map { my $first = $_ << $self->{id_shift}; $first .. $first + $self->{extent_slots} - 1 } @extents;
}

# The slots whose fields have these values.
sub find
{
	my ($self, %wanted) = @_;

	return grep { my $id = $_; !grep { $self->slot($id, $_) != $wanted{$_} } keys %wanted } $self->ids;
}

1;
