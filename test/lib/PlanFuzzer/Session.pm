# A psql that stays open, and that is started again after the server has crashed.
# It reads plain pipes, since IPC::Run would take as long as the queries do.
package PlanFuzzer::Session;

use strict;
use warnings;

use Encode qw(decode_utf8 encode_utf8);
use IPC::Open3 qw(open3);
use PostgreSQL::Test::Utils;
use Time::HiRes qw(sleep);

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
		sleep 0.1;
	}

	my $log = slurp_file($node->logfile);
	truncate $node->logfile, 0;
	return $log =~ /(TRAP: .*?),? PID/ || $log =~ /(PANIC: .*)/ || $log =~ /(terminated by signal.*)/ ? $1 : 'connection lost';
}

sub start
{
	my ($self) = @_;

	$self->{pid} = open3($self->{input}, $self->{output}, undef, 'psql', '-XAtq', $self->{node}->connstr($self->{database}));
	print { $self->{input} } $formats, $self->{opening};
	return;
}

# Returns what the script printed, and the first error or warning, or else the cause of a crash.
# The script must fit in a pipe, or print little.
sub run
{
	my ($self, $script) = @_;

	local $SIG{PIPE} = 'IGNORE';
	local $SIG{ALRM} = sub { die encode_utf8("the server ignored statement_timeout in:\n$script") };
	local $/ = "<alive>\n";
	$self->start if !$self->{pid};
	alarm 2 * $PostgreSQL::Test::Utils::timeout_default;
	print { $self->{input} } encode_utf8("$script\\echo <alive>\n");
	my $output = decode_utf8(readline($self->{output}) // '');
	alarm 0;
	return ($output, $output =~ /\b(?:ERROR|WARNING):  (.*)/ ? $1 : undef) if chomp $output;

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
	my $pid = delete $self->{pid} // return;

	close delete $self->{$_} for qw(input output);
	waitpid $pid, 0;
	return;
}

1;
