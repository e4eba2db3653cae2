# The pages of an index file, as src/page/layout.h lays them out.
package IndexFile;

use strict;
use warnings;

our $PAGE_SIZE = 8192;
our $CONTENT_START = 24;
our $TRAILER_START = $PAGE_SIZE - 24;

my @kinds = qw(none directory buffer_root buffer_leaf stream_set_root map tmd tip tim postings filter deletes stripes prefixes symbols);

sub new
{
	my ($class, $path) = @_;
	open my $file, '<:raw', $path or die "$path: $!";
	my $bytes = do { local $/ = undef; <$file> };
	close $file or die "$path: $!";
	return bless { path => $path, pages => [ unpack "(a$PAGE_SIZE)*", $bytes ] }, $class;
}

sub save
{
	my ($self) = @_;
	open my $file, '+<:raw', $self->{path} or die "$self->{path}: $!";
	print {$file} @{ $self->{pages} };
	close $file or die "$self->{path}: $!";
	return;
}

# A reference, through which the page can be changed.
sub page
{
	my ($self, $block) = @_;
	return \$self->{pages}[$block];
}

# The blocks of a kind that are in use. Free pages keep their old contents.
sub blocks
{
	my ($self, $kind) = @_;
	my $directory = substr $self->{pages}[0], $CONTENT_START;
	my $count = unpack q{@32 L}, $directory;
	my %live = map { $_ => 1 } 0, unpack "x40 (Q x32 Q x16)$count", $directory;

	return unpack('@36 L', $directory) ? (1) : () if $kind eq 'repertoire';
	return grep {
		my ($owner, $number) = unpack 'Q x8 S', substr $self->{pages}[$_], $TRAILER_START;
		$live{$owner} && $kinds[$number] eq $kind
	} 0 .. $#{ $self->{pages} };
}

# The same, among the parts of a substring index: stream sets with a segment's id that the directory does not list.
sub part_blocks
{
	my ($self, $kind) = @_;
	my $directory = substr $self->{pages}[0], $CONTENT_START;
	my $count = unpack q{@32 L}, $directory;
	my %listed = map { $_ => 1 } unpack "x40 (x48 L L x8)$count", $directory;
	my %in_part;

	for my $root (grep { !$listed{$_} } $self->blocks('stream_set_root'))
	{
		my $content = substr $self->{pages}[$root], $CONTENT_START;
		my $streams = unpack('@8 L', $content) / 16;
		my @extents = unpack "(x8 L L)$streams", $content;

		$in_part{$root} = 1;
		while (my ($start, $pages) = splice @extents, 0, 2)
		{
			$in_part{$_} = 1 for $pages > 0 ? unpack "x$start L$pages", $content : ();
		}
	}
	return grep { $in_part{$_} } $self->blocks($kind);
}

# The offsets of the bytes that hold content, which leaves out the free space.
sub used_offsets
{
	my ($self, $block) = @_;
	my ($lower, $upper) = unpack '@12 S S', $self->{pages}[$block];
	return ($CONTENT_START .. $lower - 1, $upper .. $TRAILER_START - 1);
}

# Give a changed page the CRC-32C that fits it.
sub set_checksum
{
	my ($self, $block) = @_;
	my $page = $self->page($block);
	my $crc = 0xFFFFFFFF;

	substr $$page, $TRAILER_START + 12, 4, pack('L', 0);
	for my $offset ($self->used_offsets($block), $TRAILER_START .. $PAGE_SIZE - 1)
	{
		$crc ^= vec $$page, $offset, 8;
		$crc = $crc >> 1 ^ ($crc & 1) * 0x82F63B78 for 1 .. 8;
	}
	substr $$page, $TRAILER_START + 12, 4, pack('L', $crc ^ 0xFFFFFFFF);
	return;
}

1;
