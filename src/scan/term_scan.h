/*
 * term_scan.h
 *	  The rows of an index whose last column has many terms, each row once.
 *
 * They come by scope, which is a value of the other columns, and then by TID.
 */
#ifndef BLOCKTREE_SCAN_TERM_SCAN_H
#define BLOCKTREE_SCAN_TERM_SCAN_H

#include "scan/search.h"

typedef struct TermScan TermScan;

/* It lives in the current memory context, and reads terms with the caller's search. */
extern TermScan *term_scan_create(Search *search);

extern void term_scan_unpin(TermScan *scan);

/* Returns whether the rows need a recheck. */
extern bool term_scan_set_keys(TermScan *scan, ScanKey keys, int count);

/* Start at the beginning, or just past a row.  With "to_the_end" no caller will stop early. */
extern void term_scan_start(TermScan *scan, bool backward, const Bytes *key, Tid tid,
							bool to_the_end);

/* Fetch some rows of one scope, or none at the end.  *epoch is from before the first was read. */
extern int term_scan_read(TermScan *scan, Row *rows, int max, uint64 *epoch);

/* Their scope, as a key whose last column is null.  Followed by DICT_SLACK. */
extern Bytes term_scan_key(const TermScan *scan);

#endif
