# Random queries on one text column, in each kind of encoding and collation.
use strict;
use warnings;

use Differential qw(create_database load_table run_trials rounds);
use Server qw(start_server has_icu);
use Test::More;

my $node = start_server('queries');
my @ascii = ('a', 'b', 'A', '/', 'I', 'i', '%', '_', '\\\\', ' ', '.', '\n', '\x01');

# In EUC_JP, the end of one of these characters is the start of another.
my @databases = (
	[ 'utf8', 'UTF8', 'en_US.UTF-8', '\u00E9', '\u00C9', '\u0436', '\u65E5', '\U0001F600' ],
	[ 'latin1', 'LATIN1', 'en_US.ISO-8859-1', '\xFF', '\xE9', '\xC9', '\xDF', '\xFE' ],
	[ 'euc_jp', 'EUC_JP', 'ja_JP.EUC-JP', '\xA4\xA2', '\xA2\xA4', '\xA3\xC1', '\xA3\xE1', '\x8E\xB1', '\x8F\xB0\xA1' ],
	[ 'sql_ascii', 'SQL_ASCII', 'C', '\xFF', '\xC3', '\xA9', '\x80', '\xFE' ]);

for my $database (@databases)
{
	my ($name, $encoding, $locale, @letters) = @$database;
	my @columns = ('text');

	create_database($node, $name, $encoding, $locale, @ascii[ 0, 1 ], @letters[ 0, 1 ],
		@ascii[ 2 .. $#ascii ], @letters[ 2 .. $#letters ]);
	push @columns, 'varchar COLLATE "C"' if $locale ne 'C';
	push @columns, 'text COLLATE "en-x-icu"' if $locale ne 'C' && has_icu($node);
	for my $column (@columns)
	{
		load_table($node, $name, [$column], 1500, 'min_items_in_block = 3, max_items_in_block = 6');
		run_trials($node, $name, $column, 'CALL try_everything(' . rounds(60) . ')');
	}
}

$node->stop;
done_testing();
