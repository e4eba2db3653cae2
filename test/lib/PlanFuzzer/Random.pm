# Random choices, all from Perl's one generator, so that srand repeats a round.
package PlanFuzzer::Random;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(chance pick some);

sub chance
{
	my ($probability) = @_;
	return rand() < $probability;
}

# List a choice several times to give it more weight.
sub pick
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub some
{
	my ($probability, @choices) = @_;
	return grep { chance($probability) } @choices;
}

1;
