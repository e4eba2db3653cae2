/*
 * directory.h
 *	  Block 0: the list of write buffers, segments and running writers.
 *
 * Every change to what an index holds is one WAL record on this page.  Its lock
 * is the last in the lock order.
 */
#ifndef BLOCKTREE_PAGE_DIRECTORY_H
#define BLOCKTREE_PAGE_DIRECTORY_H

#include "page/page.h"

#include "access/generic_xlog.h"

#include "key/key.h"

/* New data stops here, so that flushes and merges always find room to work. */
#define DIRECTORY_DATA_LIMIT 100

/* Write the directory of an empty index as block 0 of a new fork. */
extern void directory_create(Relation index, ForkNumber fork, uint32 flags);

/* Complete a layout with what only the index itself knows: whether it has values. */
extern void directory_load_layout(KeyLayout *layout);

extern void directory_read(IndexHandle *handle, Directory *copy);
extern uint64 directory_epoch(IndexHandle *handle);
extern MergeHistory directory_history(IndexHandle *handle);

/*
 * Raise "snapshot too old" if VACUUM may have removed rows that the handle's snapshot
 * sees.  The heap does not test this on a fetch by TID, so a scan must, after each.
 */
extern void directory_test_snapshot(IndexHandle *handle);

/* Find the write buffer that takes new entries. */
extern bool directory_active_buffer(IndexHandle *handle, Source *buffer);

/* Whether the pages with this owner are in use.  Once false, it stays so. */
extern bool directory_owner_is_live(IndexHandle *handle, uint64 owner);

/* NULL if the id is not listed. */
extern Source *directory_find(Directory *directory, uint64 id);
extern int directory_count(const Directory *directory, SourceKind kind);

/* Put a copy's sources in order of size, buffers first. */
extern void directory_sort(Directory *directory);

/* A change in progress.  Other pages may join its WAL record. */
typedef struct DirectoryEdit
{
	IndexHandle *handle;
	GenericXLogState *record;
	Page page;
	Directory *directory;
} DirectoryEdit;

extern Directory *directory_edit(IndexHandle *handle, DirectoryEdit *edit);
extern MergeHistory *directory_edit_history(DirectoryEdit *edit);
extern void directory_commit(DirectoryEdit *edit);
extern void directory_cancel(DirectoryEdit *edit);

/* List a new id.  There must be room. */
extern Source *directory_add(Directory *directory, SourceKind kind);

/* The source that the caller has claimed, which nobody else can have removed. */
extern Source *directory_get(DirectoryEdit *edit, uint64 id);
extern void directory_remove(DirectoryEdit *edit, uint64 id);

/* Report that a page of a listed source has some other owner. */
extern void directory_report_stolen_page(IndexHandle *handle, BlockNumber block)
	__attribute__((noreturn));

#endif
