/*
 * fault.h
 *	  Places where a test can make the server crash, fail or wait.
 *
 * They exist only in builds with BLOCKTREE_FAULTS.  There, setting
 * blocktree.fault to "point:crash", "point:error" or "point:wait" arms one.
 * "wait" blocks while another connection holds advisory lock 1.
 */
#ifndef BLOCKTREE_STORE_FAULT_H
#define BLOCKTREE_STORE_FAULT_H

#ifdef BLOCKTREE_FAULTS
extern void fault_register(void);
extern void fault_point(const char *name);
#else
#define fault_register() ((void) 0)
#define fault_point(name) ((void) 0)
#endif

#endif
