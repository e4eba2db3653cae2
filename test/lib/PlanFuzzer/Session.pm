# A psql that stays open, and that is started again after the server has crashed.
package PlanFuzzer::Session;

use strict;
use warnings;

use Encode qw(decode_utf8 encode_utf8);
use PostgreSQL::Test::Utils;
use WorkloadConnection;

my $formats = "\\pset fieldsep '\\t'\n\\pset null '\\\\N'\n\\set VERBOSITY verbose\n";

# $opening is run at the start of each connection.
sub new
{
	my ($class, $node, $database, $opening) = @_;
	return bless { node => $node, database => $database, opening => $opening }, $class;
}

sub cause_of_crash
{
	my ($self) = @_;
	my $node = $self->{node};

	# The postmaster logs the death of a process before it refuses connections for its recovery.
	for (1 .. 10 * $PostgreSQL::Test::Utils::timeout_default)
	{
		last if slurp_file($node->logfile) =~ /terminat(?:ed by|ing).*ready to accept connections/s;
		select undef, undef, undef, 0.1;    ## no critic (ProhibitSleepViaSelect)
	}

	my $log = slurp_file($node->logfile);
	truncate $node->logfile, 0;
	return $log =~ /(TRAP: .*?),? PID/ || $log =~ /(PANIC: .*)/ || $log =~ /(terminated by signal.*)/ ? $1 : 'connection lost';
}

# Returns what the script printed, and the first error, which may be a crash.
sub run
{
	my ($self, $script) = @_;

	local $SIG{PIPE} = 'IGNORE';
	$script = $formats . $self->{opening} . $script if !$self->{connection};
	$self->{connection} //= WorkloadConnection->new($self->{node}, $self->{database});

	my $output = decode_utf8(eval { $self->{connection}->query(encode_utf8("$script\\echo <alive>\n")) } // '');
	return ($output, $output =~ /\b(?:ERROR|WARNING):  (.*)/ ? $1 : undef) if $output =~ s/<alive>\z//;

	$self->quit;
	return ($output, 'crash: ' . $self->cause_of_crash);
}

# The {plan}, {rows} and {error} of a script from Trial.pm.
sub answer
{
	my ($self, $script) = @_;
	my ($output, $error) = $self->run($script);
	my ($plan, $rows) = $output =~ /\A(.*?)(?:<rows>\n(.*)<end>|\z)/s;

	return { plan => $plan, rows => [ $error ? () : $rows =~ /(.*)\n/g ], error => $error };
}

sub rows
{
	my ($self, $sql) = @_;
	my $answer = $self->answer("\\echo <rows>\n$sql;\n\\echo <end>\n");

	die "$sql: $answer->{error}" if $answer->{error};
	return @{ $answer->{rows} };
}

sub quit
{
	my ($self) = @_;
	my $connection = delete $self->{connection} // return;

	# After a crash, psql has gone already.
	return eval { $connection->quit; 1 };
}

1;
