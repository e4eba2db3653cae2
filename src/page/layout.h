/*
 * layout.h
 *	  Every structure that is stored in an index page.
 *
 * None has padding, so none depends on the compiler.  Like the page header
 * around them they are in the machine's byte order.  docs/format.md describes
 * them, and says how a change must be versioned.
 */
#ifndef BLOCKTREE_PAGE_LAYOUT_H
#define BLOCKTREE_PAGE_LAYOUT_H

#include "host/compat.h"

#include "storage/bufpage.h"

#include "dict/dict.h"

#define DIRECTORY_BLOCK 0
#define DIRECTORY_MAGIC 0xB10C7EEE

/* Only an index with collated columns has this page.  No source ever has its owner. */
#define REPERTOIRE_BLOCK 1
#define REPERTOIRE_OWNER PG_UINT64_MAX

/* The last two bytes of each page, by which tools tell index types apart. */
#define BLOCKTREE_PAGE_ID 0xFF8B

typedef enum PageKind
{
	PAGE_CLEARED, /* most free pages just keep what they were */
	PAGE_DIRECTORY,
	PAGE_BUFFER_ROOT,
	PAGE_BUFFER_LEAF,
	PAGE_STREAM_SET_ROOT,
	PAGE_STREAM_MAP,
	PAGE_STREAM /* plus the Stream */
} PageKind;

#define PAGE_KIND_COUNT (PAGE_STREAM + STREAM_COUNT)

/* It is counted with the directory. */
#define PAGE_REPERTOIRE ((PageKind) 0x100)

/* Set on the root of a write buffer that takes no more entries. */
#define PAGE_SEALED 0x0001

/*
 * Set on a leaf that takes no entry within its present generation.  So whoever has found all of
 * its entries dead need not read it again while the root shows that generation.
 */
#define PAGE_CLOSED 0x0002

typedef struct PageTrailer
{
	uint64 owner;	 /* the id of a buffer or stream set; ids never repeat */
	uint32 number;	 /* within its stream or map level; for a leaf, its generation */
	uint32 checksum; /* CRC-32C; not kept for buffer leaves */
	uint16 kind;
	uint16 flags;
	uint16 ordered; /* a leaf's first so many entries ascend; 0 is always valid */
	uint16 page_id;
} PageTrailer;

#define PAGE_CONTENT_START SizeOfPageHeaderData
#define PAGE_CONTENT_END (BLCKSZ - sizeof(PageTrailer))

typedef enum SourceKind
{
	SOURCE_BUFFER = 1, /* the write buffer that takes new entries */
	SOURCE_SEALED,	   /* a write buffer that awaits its flush */
	SOURCE_SEGMENT,
	SOURCE_JOB /* a stream set being written: it has an id and nothing to read */
} SourceKind;

/* On whose account a job runs, which decides who backs off if it fails. */
typedef uint32 Merger;

#define MERGER_INSERTER 0
#define MERGER_BACKGROUND 1		  /* the worker or VACUUM */
#define MERGER_NONE PG_UINT32_MAX /* the job is not optional */

typedef struct Source
{
	uint64 id;
	uint64 token; /* random: names the contents in backend-local caches */
	uint64 pass;  /* no VACUUM pass up to this one needs to visit it */
	uint64 postings;
	uint64 deleted;
	uint64 deletes_id; /* of the stream set with the deletion bitmap, or 0 */
	uint32 deletes_root;
	union
	{
		uint32 root;
		uint32 merger; /* of a job: a Merger */
	};
	uint32 pages; /* for a job, those of its inputs */

	/* Before version 3 these were one uint32, the kind. */
#ifdef WORDS_BIGENDIAN
	uint8 is_piece;
	uint8 trims;
	uint16 kind;
#else
	uint16 kind;
	uint8 trims;	/* how often the segment was trimmed; if ever, "root" is its TrimPage */
	uint8 is_piece; /* it was written for want of room, without a filter or stripes */
#endif
} Source;

typedef struct TrimPage
{
	DictTrim trim;
	uint32 root; /* of the segment's streams */
	uint32 unused;
} TrimPage;

/* Ids stay below 2^48, so this owner is new with each trim. */
static inline uint64
source_trim_owner(const Source *source)
{
	return source->id | (uint64) source->trims << 48;
}

static inline bool
source_is_buffer(const Source *source)
{
	return source->kind == SOURCE_BUFFER || source->kind == SOURCE_SEALED;
}

/*
 * Whether what was read under one directory entry of a source still holds under another.
 * A VACUUM pass deletes from a buffer in place, and leaves only its number to show for it.
 */
static inline bool
source_is_unchanged(const Source *a, const Source *b)
{
	if (source_is_buffer(a))
		return a->pass == b->pass;
	return a->deletes_id == b->deletes_id && a->trims == b->trims;
}

static inline uint64
source_live_postings(const Source *source)
{
	return source->postings - source->deleted;
}

#define DIRECTORY_MAX_SOURCES 120

#define DIRECTORY_HAS_REPERTOIRE 0x01
#define DIRECTORY_HAS_VALUES 0x02 /* the postings have what their classes store */

typedef struct Directory
{
	uint32 magic;
	uint32 version;
	uint64 next_id;
	uint64 pass;  /* counts the VACUUM passes begun */
	uint64 epoch; /* counts the VACUUM passes completed */
	uint32 count;
	uint32 flags; /* only a build sets them; always 0 before version 3 */
	Source sources[DIRECTORY_MAX_SOURCES];
} Directory;

/* The last merge that failed.  All zeros if none has. */
typedef struct FailedMerge
{
	int64 time;
	uint64 pages;
} FailedMerge;

/*
 * What steers the merges, and has no bearing on the contents.  It lies above the
 * directory page's pd_upper, and whatever of it lies below counts as zeros.  So new
 * fields go in front.
 */
typedef struct MergeHistory
{
	uint64 peak_entries;   /* the most since the file last fitted the index */
	uint32 reserved_pages; /* that the free space map keeps for VACUUM */
	uint32 unused;
	FailedMerge failed[MERGER_BACKGROUND + 1];
	int64 worker_launched; /* when; or 0 once that worker has found work */
} MergeHistory;

/*
 * A stream set is a set of immutable streams.  Its root page starts with one of
 * these for each, up to where the first stream starts.  A stream lies in the root page itself, or
 * under a radix tree of block numbers whose top level does.
 */
typedef struct StreamExtent
{
	uint64 length;
	uint32 start;	  /* of the bytes or block numbers, within the root's content */
	uint32 top_count; /* of block numbers; 0 if the bytes are here */
} StreamExtent;

#define STREAM_MAP_TOP_MAX 256
#define STREAM_MAP_FANOUT (STREAM_PAGE_SIZE / sizeof(BlockNumber))
#define STREAM_MAP_MAX_LEVELS 4

/* The items of a buffer's root, in order.  A leaf holds the entries from its separator on. */
typedef struct Separator
{
	uint32 leaf;
	uint32 generation; /* how often the leaf has split */
	uint8 tid[6];	   /* little-endian; 0 if the key alone separates */
	uint8 key[FLEXIBLE_ARRAY_MEMBER];
} Separator;

/*
 * A leaf has an array of slots at the front, and entries (TID, key, any value) growing
 * from the back in the same order.  An entry ends where the one before begins.
 */
typedef uint32 LeafSlot;

#define SLOT_MAKE(offset, key_tag, tid_check) \
	((offset) | (key_tag) << 13 | (uint32) (tid_check) << 24)
#define SLOT_OFFSET(slot) ((slot) &0x1FFF)
#define SLOT_KEY_TAG(slot) ((slot) >> 13 & 0x7FF)

/* Two entries of this size fit in a leaf, so splits can always make room for one. */
#define LEAF_MAX_KEY 4000

StaticAssertDecl(BLCKSZ == 8192, "blocktree needs the default block size");
StaticAssertDecl(sizeof(PageTrailer) == 24, "PageTrailer has changed size");
StaticAssertDecl(sizeof(Source) == 64, "Source has changed size");
StaticAssertDecl(offsetof(Directory, sources) == 40, "Directory has changed size");
StaticAssertDecl(sizeof(StreamExtent) == 16, "StreamExtent has changed size");
StaticAssertDecl(offsetof(Separator, key) == 14, "Separator has changed size");
StaticAssertDecl(sizeof(MergeHistory) == 56, "MergeHistory has changed size");
StaticAssertDecl(sizeof(TrimPage) == 280, "TrimPage has changed size");
StaticAssertDecl(PAGE_CONTENT_START + sizeof(Directory) + sizeof(MergeHistory) <= PAGE_CONTENT_END,
				 "the directory must fit in a page");
StaticAssertDecl(PAGE_CONTENT_START + STREAM_PAGE_SIZE + DICT_SLACK <= BLCKSZ,
				 "stream pages need slack");

#endif
