# Keeps the shortest example of each distinct fault, as a psql script that repeats it.
package PlanFuzzer::Findings;

use strict;
use warnings;

use Encode qw(encode_utf8);

# Later kinds are still counted.
my $MOST_FILES = 100;

sub new
{
	my ($class, $directory) = @_;
	return bless { directory => $directory, by_kind => {}, in_order => [] }, $class;
}

sub commented
{
	my ($text) = @_;
	return $text =~ s/\n*\z/\n/r =~ s/^/-- /gmr;
}

# kind: what makes it distinct.  place: the seed, round and query.  notes: what went wrong, and the plans.
# setup and script: SQL.
sub add
{
	my ($self, %example) = @_;
	my $kind = $example{kind} =~ s/(?<![\w])\d{5,}(?!:)/N/gr;
	my $finding = $self->{by_kind}{$kind} //= { kind => $kind, first => $example{place} };

	$finding->{number} = push @{ $self->{in_order} }, $finding if !$finding->{count}++;
	return if $finding->{number} > $MOST_FILES || ($finding->{length} && $finding->{length} <= length $example{script});

	$finding->{length} = length $example{script};
	$finding->{path} = "$self->{directory}/plan_fuzzer_$finding->{number}.sql";
	$finding->{text} = encode_utf8(
		commented("$kind\n$example{place}\nRun this with psql in a new en_US.UTF-8 database.")
		  . "$example{setup}$example{script}" . commented($example{notes}));

	open my $file, '>', $finding->{path} or die "$finding->{path}: $!";
	print $file $finding->{text};
	close $file or die "$finding->{path}: $!";
	return;
}

sub scripts
{
	my ($self) = @_;
	return map { $_->{text} // () } @{ $self->{in_order} };
}

sub summary
{
	my ($self) = @_;
	return map { encode_utf8("plan_fuzzer_$_->{number}.sql: $_->{kind}; $_->{count} times, first at $_->{first}") } @{ $self->{in_order} };
}

1;
