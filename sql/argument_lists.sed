# The released scripts comment on functions by name alone, which fails if the schema has another
# function of that name. They are never edited, so the scripts that are made from them get the lists here.

# Only the first script's message for psql stays.
1!{
	/^\\echo/d
}
1s/ TO '1\.1'//

s/^(COMMENT ON FUNCTION blocktree_fuzzy) /\1(text, integer, boolean, boolean) /
s/^(COMMENT ON FUNCTION blocktree_check) /\1(regclass, boolean) /
s/^(COMMENT ON FUNCTION blocktree_(info|segments|blocks|merge|substrings)) /\1(regclass) /

# The dictionary functions as the script for 1.1 replaces them, and then as 1.0 has them.
/RENAME TO blocktree_1_0_terms/,$ {
	s/^(COMMENT ON FUNCTION blocktree_(terms|suggest)) /\1(regclass, text, bigint, text[], name) /
	s/^(COMMENT ON FUNCTION blocktree_list) /\1(regclass, text, text, text, bigint, text[], name) /
}
s/^(COMMENT ON FUNCTION blocktree_terms) /\1(regclass, text, bigint, text[]) /
s/^(COMMENT ON FUNCTION blocktree_suggest) /\1(regclass, text, integer, text[]) /
s/^(COMMENT ON FUNCTION blocktree_list) /\1(regclass, text, text, text, integer, text[]) /
