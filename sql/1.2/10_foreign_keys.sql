-- Foreign keys between types.  PostgreSQL compares two referencing values with an operator from the
-- referenced index's family.  If there is none it casts them, or refuses the key.  No scan uses these.

ALTER OPERATOR FAMILY date_ops USING blocktree ADD
    OPERATOR 3 = (timestamp, timestamp), OPERATOR 3 = (timestamptz, timestamptz);
ALTER OPERATOR FAMILY timestamp_ops USING blocktree ADD
    OPERATOR 3 = (date, date), OPERATOR 3 = (timestamptz, timestamptz);
ALTER OPERATOR FAMILY timestamptz_ops USING blocktree ADD
    OPERATOR 3 = (date, date), OPERATOR 3 = (timestamp, timestamp);
ALTER OPERATOR FAMILY name_ops USING blocktree ADD OPERATOR 3 = (text, text);
ALTER OPERATOR FAMILY text_ops USING blocktree ADD OPERATOR 3 = (name, name);
ALTER OPERATOR FAMILY text_substring_ops USING blocktree ADD OPERATOR 3 = (name, name);
