#!/usr/bin/perl
# Checks the includes under src/ against the table of folders in docs/architecture.md: a file includes
# only from its own folder and those above it, and no two modules include each other, however indirectly.
# Also, scan/ and plan/ name no data type, and only hooks.c installs hooks.
use strict;
use warnings;

sub lines_of
{
	my ($path) = @_;
	open my $file, '<', $path or die "$path: $!\n";
	my @lines = <$file>;
	close $file or die "$path: $!\n";
	return @lines;
}

my @folders = map { m{^\| `src/(\w+)(?:/|\.c)` \|} ? $1 : () } lines_of('docs/architecture.md');
my %rank = map { $folders[$_] => $_ } 0 .. $#folders;
my (@problems, %uses);

# A module is a header and the C files that name it first, or a C file that is its own.
for my $path (glob 'src/*.[ch] src/*/*.[ch]')
{
	my ($folder) = $path =~ m{^src/([^/.]+)};
	my @included = grep { -e "src/$_.h" } map { /^#include "(.+)\.h"/ ? $1 : () } lines_of($path);
	my $module = $path =~ s{^src/|\.[ch]$}{}gr;
	$module = $included[0] if !-e "src/$module.h" && @included && $module =~ /^\Q$included[0]\E_/;

	push @problems, "$path: its folder is not in the table" unless exists $rank{$folder};
	for (lines_of($path))
	{
		push @problems, "$path: names the type $1"
		  if $folder =~ /^(scan|plan)$/ && /\b((?!AGGFN|AMOP)[A-Z0-9]{3,}OID|DatumGet(?:Text|Bytea|TS)\w*|\w*TextDatum\w*)\b/;
		push @problems, "$path: installs a hook"
		  if $folder ne 'hooks' && /^\s*[A-Za-z_]+_hook = |Register(Sub)?XactCallback/;
	}
	for my $header (@included)
	{
		my ($from) = split m{/}, $header;
		push @problems, "$path: includes $header.h from below" if ($rank{$from} // 0) > ($rank{$folder} // @folders);
		$uses{$module}{$header} = 1 if $header ne $module;
	}
}
push @problems, map { "src/$_ is in the table but does not exist" } grep { !-e "src/$_" && !-e "src/$_.c" } @folders;

my %finished;

sub visit
{
	my ($module, @trail) = @_;
	if (grep { $_ eq $module } @trail)
	{
		push @problems, 'cycle: ' . join ' -> ', @trail, $module;
		return;
	}
	return if $finished{$module};
	visit($_, @trail, $module) for sort keys %{ $uses{$module} // {} };
	$finished{$module} = 1;
	return;
}
visit($_) for sort keys %uses;

print {*STDERR} "$_\n" for @problems;
exit(@problems ? 1 : 0);
