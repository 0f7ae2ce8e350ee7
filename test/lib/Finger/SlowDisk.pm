# The simulated disk of bench/slow_disk.c under a test's server.  Its counters
# go by a logical clock, so a test can count waits where it must not time them.
package Finger::SlowDisk;

use strict;
use warnings;

use PostgreSQL::Test::Utils;

my ($library, $file);

# Restarts the server on that disk.  The other arguments are lines of postgresql.conf.
sub restart
{
	my ($node, @settings) = @_;

	if (!$library)
	{
		$file = $node->basedir . '/slow_disk';
		$library = "$file.so";
		system_or_bail('cc', '-O1', '-shared', '-fPIC', '-o', $library, 'bench/slow_disk.c');
	}
	$node->stop;
	$node->append_conf('postgresql.conf', join "\n", @settings);
	local @ENV{qw(LD_PRELOAD SLOW_DISK_FILE SLOW_DISK_MICROSECONDS SLOW_DISK_LEAST_BYTES)} = ($library, $file, 300, 2**19);
	$node->start;
	return;
}

sub store
{
	my ($cell, @values) = @_;

	open my $handle, '+<:raw', $file or die "could not open $file: $!";
	seek $handle, 8 * $cell, 0;
	print $handle pack 'q*', @values;
	close $handle or die "could not write $file: $!";
	return;
}

# What the disk did during some work, and what that returned.
sub counts
{
	my ($work) = @_;

	store(0, (0) x 8);
	my $result = $work->();
	open my $handle, '<:raw', $file or die "could not open $file: $!";
	read $handle, my $bytes, 56;
	my ($calls, $read, $foreseen, $announced, $waits, $at_once, $failed) = unpack 'q7', $bytes;
	return {
		pages => $read + $announced - $foreseen, announced => $announced, waits => $waits,
		calls => $calls, at_once => $at_once, failed => $failed, result => $result };
}

# Reads of that block of that file fail from now on; with no arguments, none do.
sub fail_at
{
	my ($path, $block) = @_;
	return store(8, $path ? ((stat $path)[1], $block) : (0, 0));
}

1;
