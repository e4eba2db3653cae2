-- Row bounds that exclude the row itself.  SQL cannot call them.

CREATE OPERATOR ?< (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);
CREATE OPERATOR ?> (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = blocktree_seek_hint);

ALTER OPERATOR FAMILY text_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bpchar_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY name_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bytea_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY integer_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY oid_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY numeric_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY float_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY bool_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY uuid_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY inet_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY time_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
ALTER OPERATOR FAMILY text_substring_ops USING blocktree ADD
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal);
