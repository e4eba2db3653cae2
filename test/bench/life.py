"""How a table and its indexes become lived-in."""

import random

# The share of the rows that has arrived when each season ends, and how many in 200 it then replaces.
# Each but the last adds more than the fifth that autovacuum waits for. The last is left as it is.
SEASONS = ((0.3, 4), (0.5, 4), (0.7, 4), (0.9, 4), (1, 1))
LARGEST_INSERT = 0.05
BUFFER_PAGES = 256
PAGE_BYTES = 8192
ROWS_A_STEP = 64


def insert(table, low, high):
    return f"INSERT INTO {table} SELECT (r).* FROM arriving WHERE n > {low} AND n <= {high}"


def replace(table, low, high):
    return f"""WITH old AS (DELETE FROM {table}
            WHERE abs(hashtext(k::text) % 200) BETWEEN {low} AND {high - 1} RETURNING *)
        INSERT INTO {table} TABLE old"""


def half_fill_buffer(db, table, index, rows):
    """Insert rows again, one at a time, until the write buffer has half of its pages."""
    pages = f"SELECT buffer_bytes / {PAGE_BYTES} FROM blocktree_info('{index}')"
    # That is enough for the buffer to fill and start again several times.
    for done in range(0, 2000 * BUFFER_PAGES, ROWS_A_STEP):
        if 0.5 <= (int(db.run(pages)) - 1) / BUFFER_PAGES <= 0.6:
            return
        db.run(
            f"""DO $$ BEGIN FOR i IN {done}..{done + ROWS_A_STEP - 1} LOOP
            {insert(table, f"i % {rows}", f"i % {rows} + 1")}; END LOOP; END $$"""
        )
    raise RuntimeError(f"the write buffer of {index} was never half full")


def live(db, table, index, select, tend):
    """Fill an empty table that has a column k, and the blocktree `index`. `tend` has it vacuumed."""
    db.run(
        f"""SET synchronous_commit = off; CREATE TEMP TABLE arriving AS
            SELECT row_number() OVER () AS n, ROW(t.*)::{table} AS r FROM ({select}) t;
        CREATE INDEX ON arriving (n); ANALYZE arriving"""
    )
    rows = int(db.run("SELECT count(*) FROM arriving"))
    dice = random.Random(1)
    arrived = replaced = 0
    for share, to_replace in SEASONS:
        while arrived < int(share * rows):
            # Every order of magnitude is as likely as another.
            size = min(int((LARGEST_INSERT * rows) ** dice.random()), int(share * rows) - arrived)
            db.run(insert(table, arrived, arrived + max(size, 1)))
            arrived += max(size, 1)
        # VACUUM marks no page all-visible for a commit that is not yet on disk.
        db.run(
            f"""SET synchronous_commit = on; {replace(table, replaced, replaced + to_replace)};
            SET synchronous_commit = off"""
        )
        replaced += to_replace
        if share < 1:
            tend(db, table)
    half_fill_buffer(db, table, index, rows)
    db.run("RESET synchronous_commit; DROP TABLE arriving")
