/*
 * pieces.h
 *	  Rewriting a segment when the disk has no room for a second copy of it.
 */
#ifndef BLOCKTREE_VACUUM_PIECES_H
#define BLOCKTREE_VACUUM_PIECES_H

#include "page/page.h"

#include "access/genam.h"

/*
 * Replace a claimed segment by pieces without its deleted postings, and release the claim.
 * It may stop halfway if that gains no room.
 */
extern void pieces_rewrite(IndexHandle *handle, const Source *source);

/*
 * The same as the visit of a VACUUM pass, which leaves out the dead postings too and returns
 * their number.  It goes on to the end, or fails.
 */
extern uint64 pieces_vacuum(IndexHandle *handle, const Source *source, uint64 pass,
							IndexBulkDeleteCallback is_dead, void *arg);

#endif
