#!/usr/bin/perl
# A second implementation of bytes_hash, in unbounded integers. It prints the
# values that test_primitives.c expects.
use strict;
use warnings;
use Math::BigInt;

my $modulus = Math::BigInt->new(2)**64;
my $factor = Math::BigInt->from_hex('9E3779B97F4A7C15');

sub stir
{
	my ($state) = @_;
	$state = $factor * $state % $modulus;
	return $state ^ ($state >> 29);
}

sub number
{
	my ($big_endian) = @_;
	return Math::BigInt->from_hex('0' . unpack('H*', $big_endian));
}

for my $text ('', 'a', 'seven77', 'eight888', 'nine99999', "/usr/share/doc/\xFF\x80\x01z")
{
	my $state = stir(length($text) + 1);
	my $rest = $text;
	$state = stir($state ^ number(scalar reverse substr($rest, 0, 8, ''))) while length($rest) >= 8;
	print stir(stir(stir($state ^ number($rest))))->as_hex, "\n";
}
