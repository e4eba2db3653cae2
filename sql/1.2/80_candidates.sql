-- The statements in blocktree_candidates spell constants so that any connection reads the same values.

ALTER FUNCTION blocktree_find_candidates()
    SET extra_float_digits = 3
    SET DateStyle = 'ISO'
    SET IntervalStyle = 'postgres';
