-- Replacing indexes

CREATE FUNCTION blocktree_find_swaps()
RETURNS TABLE (index regclass, bytes bigint, statement text, caveat text, swap text,
               alternative text, alternative_caveat text)
AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED ROWS 100;

CREATE VIEW blocktree_swaps AS SELECT * FROM blocktree_find_swaps();
COMMENT ON VIEW blocktree_swaps IS
    'indexes that a blocktree could replace: run each statement until there is none, then each swap';
GRANT SELECT ON blocktree_swaps TO PUBLIC;

CREATE FUNCTION blocktree_swap(old regclass, new regclass, force boolean DEFAULT false)
RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION blocktree_swap(regclass, regclass, boolean) IS
    'drop an index, and give its name and marks to a blocktree that does all that it did';

CREATE OR REPLACE FUNCTION blocktree_find_candidates()
RETURNS TABLE (index regclass, bytes bigint, statement text, caveat text)
AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED ROWS 100;
