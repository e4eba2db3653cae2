# The procedure of docs/replacing.md.  Each function takes a server, statements to run first in the same
# connection, and the extension's schema.
package Swaps;

use strict;
use warnings;

use Exporter 'import';
use Server qw(sql);

our @EXPORT_OK = qw(build_all swap_all);

# Runs the statements until there is none, and returns how many rounds that took.
sub build_all
{
	my ($node, $preamble, $schema) = @_;
	my $view = ($schema ? "$schema." : '') . 'blocktree_swaps';

	for my $rounds (0 .. 10)
	{
		return $rounds if sql($node, "SELECT count(statement) FROM $view") == 0;
		sql($node, ($preamble // '') . "SELECT statement FROM $view \\gexec");
	}
	die 'the statements do not end: ' . sql($node, "SELECT statement FROM $view");
}

sub swap_all
{
	my ($node, $preamble, $schema) = @_;
	my $view = ($schema ? "$schema." : '') . 'blocktree_swaps';

	sql($node, ($preamble // '') . "SELECT swap FROM $view \\gexec");
	return;
}

1;
