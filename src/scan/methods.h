/*
 * methods.h
 *	  The scan methods.  scan.c chooses among them.
 */
#ifndef BLOCKTREE_SCAN_METHODS_H
#define BLOCKTREE_SCAN_METHODS_H

/* The keys that satisfy the conditions, in the index's order. */
extern const struct ScanMethod ordered_method;

/* The same where that order has ties, which a collation must settle. */
extern const struct ScanMethod collated_method;

/* The rows that satisfy a query over their terms, by scope and then by TID. */
extern const struct ScanMethod inverted_method;

/* The same, in the order of the ordinary columns that follow. */
extern const struct ScanMethod later_method;

/* The same by falling score. */
extern const struct ScanMethod ranked_method;

/* The keys in order of their distance from an operand. */
extern const struct ScanMethod nearest_method;

/* If the nearest terms are far away, one measuring of all terms finds at least this many. */
#define NEAREST_FIRST_TERMS 8192

/* About how many windows later_method takes for so many candidates of a pattern in one scope. */
extern double later_scan_windows(double rows);

#endif
