# A connection that stays open.  The servers' own background_psql differs between releases.
package WorkloadConnection;

use strict;
use warnings;

use IPC::Run;

sub new
{
	my ($class, $node, $database, $user) = @_;
	my $self = bless { input => '', output => '' }, $class;
	my @user = defined $user ? ('-U', $user) : ();

	$self->{process} = IPC::Run::start([ 'psql', '-XAtq', @user, $node->connstr($database // 'postgres') ],
		'<', \$self->{input}, '>&', \$self->{output}, IPC::Run::timeout(900));
	return $self;
}

# Sends commands, and does not wait for them.
sub begin
{
	my ($self, $commands) = @_;
	$self->{input} .= "$commands;\n\\echo <done>\n";
	$self->{process}->pump_nb while length $self->{input};
	return $self;
}

sub is_busy
{
	my ($self) = @_;
	$self->{process}->pump_nb if $self->{process}->pumpable;
	return $self->{output} !~ /<done>\n/ && $self->{process}->pumpable;
}

# What the commands printed, errors included.
sub result
{
	my ($self) = @_;
	$self->{process}->pump while $self->{output} !~ /<done>\n/ && $self->{process}->pumpable;
	my $result = $self->{output} =~ s/^\n+|\n*<done>\n//gr;
	$self->{output} = '';
	return $result;
}

sub query
{
	my ($self, $commands) = @_;
	return $self->begin($commands)->result;
}

# For commands that must print nothing.
sub run
{
	my ($self, $commands) = @_;
	my $result = $self->query($commands);
	die "$commands: $result" if $result ne '';
	return $self;
}

sub quit
{
	my ($self) = @_;
	$self->{process}->finish;
	return;
}

1;
