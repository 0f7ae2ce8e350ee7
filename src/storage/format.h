/*
 * format.h
 *	  The page format.  src/README.md explains it.
 */
#ifndef FINGER_FORMAT_H
#define FINGER_FORMAT_H

#include "datatype/timestamp.h"
#include "storage/bufpage.h"
#include "storage/itemptr.h"

#include "model/curve.h"
#include "model/model.h"

#define FINGER_MAGIC 0x464E4752
#define FINGER_FORMAT_VERSION 2

/* Version 1 is version 2 with no keys and no curve.  An index keeps its version. */
#define FINGER_OLDEST_FORMAT_VERSION 1

#define FINGER_META_BLOCK 0

/* Tells tools such as pg_filedump whose page this is. */
#define FINGER_PAGE_ID 0xFF8F

/* A page never changes its kind. */
typedef enum FingerPageKind
{
	FINGER_PAGE_META = 1,
	FINGER_PAGE_MODEL = 2, /* part of the centre and the basis */
	FINGER_PAGE_SLOTS = 3, /* part of an extent of slots */
	FINGER_PAGE_ROWS = 4,  /* part of a row list */
	FINGER_PAGE_DIRECTORY = 5,
} FingerPageKind;

/* The special space of every page. */
typedef struct FingerPageTail
{
	uint16 kind;
	uint16 part; /* position in the model or the extent */
	uint16 unused;
	uint16 page_id;
} FingerPageTail;

/* Bytes past pd_lower are zero. */
#define FINGER_PAGE_START MAXALIGN(SizeOfPageHeaderData)
#define FINGER_PAGE_END (BLCKSZ - sizeof(FingerPageTail))
#define FINGER_PAGE_BYTES (FINGER_PAGE_END - FINGER_PAGE_START)

/* The first block of a slot's extent, shifted left, and the slot's number in it. */
typedef uint32 FingerId;

#define FINGER_NO_ID 0

#define FINGER_MAX_LEVEL 15

/* The hash of a row's key columns.  Each has a graph of its own. */
typedef uint64 FingerKey;

#define FINGER_MAX_KEYS 4

/*
 * All that is settled when the index gets its first vector.  From it follow
 * the size of the model and of a slot.
 */
typedef struct FingerShape
{
	uint64 checksum; /* of the rest of this struct, the centre and the basis */
	FingerCalibration calibration;
	uint64 built_nodes;      /* nodes that were in memory when the model was made */
	BlockNumber model_block; /* first page of the model; 0 until there is a shape */
	uint16 dims;
	uint16 rank;
	uint16 degree; /* edges of a node: 2 * m */
	uint16 extent_pages;
	uint8 metric;
	uint8 precision;
	uint8 code;
	uint8 basis;
	uint8 trained;
	uint8 mixed_norms;
	uint8 keys;         /* columns before the vector */
	uint8 reserved[29]; /* zero; a version that uses these changes the format version */
} FingerShape;

/* Rows that have no place in the graph. */
typedef enum FingerListKind
{
	FINGER_LIST_NULL,
	FINGER_LIST_ZERO,      /* zero vectors under cosine */
	FINGER_LIST_UNBOUNDED, /* see finger_cosine_unbounded */
} FingerListKind;

#define FINGER_LISTS 3

typedef struct FingerList
{
	BlockNumber first; /* 0 if the list has no page */
	BlockNumber open;  /* no page before this one has room */
} FingerList;

/* What a REINDEX would put right. */
typedef enum FingerAdvice
{
	FINGER_ADVICE_NONE = 0,
	FINGER_ADVICE_UNNAMED = 1, /* all that release 2.0 records */
	FINGER_ADVICE_FREE = 2,
	FINGER_ADVICE_COARSE = 3,
	FINGER_ADVICE_OFFSET = 4,
	FINGER_ADVICE_UNTRAINED = 5,
	FINGER_ADVICE_DRIFTED = 6,
} FingerAdvice;

/* When VACUUM or ANALYZE last asked whether a REINDEX would help. */
typedef struct FingerReview
{
	uint32 slots;   /* that the index had then */
	uint32 removed; /* rows, since */
	uint32 advised; /* the FingerAdvice, which has been logged */
} FingerReview;

/* For finger_stat_indexes alone.  Releases before 3.0 leave it as it is, at first all zeros. */
typedef struct FingerHealth
{
	TimestampTz measured_at; /* of the curve */
	TimestampTz reviewed_at;
	BlockNumber free_pages; /* that the free slots add up to */
	float rows;             /* that the table had when those were counted */
} FingerHealth;

typedef struct FingerMeta
{
	uint32 magic;
	uint32 version;
	FingerShape shape;
	FingerId entry; /* where searches start */
	uint32 entry_level;
	FingerList lists[FINGER_LISTS];
	uint32 unreclaimed; /* a VACUUM has begun to remove rows, and not finished */
	FingerId innermost; /* with mixed norms, the node nearest to the centre; a hint */
	FingerCurve curve;
	BlockNumber directory; /* its root, which never moves; 0 until a row has had a key */
	FingerReview review;
	FingerCalibration refit; /* unless all zeros, searches use it in place of the shape's */
	FingerHealth health;
	FingerStops stops;
} FingerMeta;

typedef struct FingerListPage
{
	BlockNumber next; /* 0 at the end, else greater than this page's number */
	uint32 count;
	ItemPointerData tids[FLEXIBLE_ARRAY_MEMBER];
} FingerListPage;

#define FINGER_LIST_PAGE_TIDS                                                                      \
	((FINGER_PAGE_BYTES - offsetof(FingerListPage, tids)) / sizeof(ItemPointerData))

/* The directory's records sort by section, key, number and offset.  Below these come the lists. */
#define FINGER_SECTION_HEADS FINGER_LISTS       /* a record for each graph */
#define FINGER_SECTION_SLOTS (FINGER_LISTS + 1) /* one for each slot that is not free */
#define FINGER_SECTIONS (FINGER_LISTS + 2)

typedef struct FingerRecord
{
	FingerKey key;
	uint32 number; /* a slot's id, or a row's block */
	uint16 offset; /* a row's offset */
	uint8 section;

	/* In a head, what the metapage has without keys.  Above the leaves, "link" is a child. */
	uint8 entry_level;
	uint32 link;
	FingerId innermost;
} FingerRecord;

/*
 * Above the leaves the records are in order, and each is the lower bound of its
 * child.  A leaf's are not, so that a change to one logs no others.
 */
typedef struct FingerDirectoryPage
{
	uint16 height; /* 0 for a leaf */
	uint16 count;
	BlockNumber next_free; /* in the root and in free pages; 0 at the end */
	uint64 epoch;          /* in the root; see finger_epoch_advance */
	FingerRecord records[FLEXIBLE_ARRAY_MEMBER];
} FingerDirectoryPage;

#define FINGER_DIRECTORY_RECORDS                                                                   \
	((int) ((FINGER_PAGE_BYTES - offsetof(FingerDirectoryPage, records)) / sizeof(FingerRecord)))

#define FINGER_MAX_HEIGHT 12
#define FINGER_HEIGHT_FREE 0xFFFF

typedef enum FingerSlotKind
{
	FINGER_SLOT_FREE = 0,
	FINGER_SLOT_NODE = 1,
	FINGER_SLOT_DEAD_NODE = 2, /* takes no rows or edges, but searches pass through */
	FINGER_SLOT_COPIES = 3,    /* more rows of a node, in place of edges */
	FINGER_SLOT_DEAD_COPIES = 4,
} FingerSlotKind;

/*
 * A slot is this header, a few TIDs, with key columns a FingerKey, a FingerVector, for int8 codes
 * the vector's projection, and FingerEdgeGroups.  A row has one slot on each level that it reaches;
 * only the one on level 0 holds TIDs.
 */
typedef struct FingerSlot
{
	uint8 kind;
	uint8 level;
	uint16 ntids;
	FingerId self;
	FingerId next;  /* on level 0 the next slot of copies; above, the node one level down */
	FingerId owner; /* the node on level 0 that this slot belongs to; none for that node */
} FingerSlot;

StaticAssertDecl(BLCKSZ >= 8192, "the largest slot needs pages of 8 kB or more");
StaticAssertDecl(sizeof(FingerPageTail) == 8, "FingerPageTail changed on disk");
StaticAssertDecl(sizeof(FingerShape) == 112, "FingerShape changed on disk");
StaticAssertDecl(offsetof(FingerShape, model_block) == 64, "FingerShape changed on disk");
StaticAssertDecl(offsetof(FingerMeta, entry) == 120, "FingerMeta changed on disk");
StaticAssertDecl(offsetof(FingerMeta, curve) == 160, "FingerMeta changed on disk");
StaticAssertDecl(offsetof(FingerMeta, health) == 384, "FingerMeta changed on disk");
StaticAssertDecl(offsetof(FingerMeta, stops) == 408, "FingerMeta changed on disk");
StaticAssertDecl(sizeof(FingerMeta) == 544, "FingerMeta changed on disk");
StaticAssertDecl(offsetof(FingerListPage, tids) == 8, "FingerListPage changed on disk");
StaticAssertDecl(sizeof(FingerRecord) == 24, "FingerRecord changed on disk");
StaticAssertDecl(offsetof(FingerDirectoryPage, records) == 16,
				 "FingerDirectoryPage changed on disk");
StaticAssertDecl(sizeof(FingerSlot) == 16, "FingerSlot changed on disk");
StaticAssertDecl(sizeof(FingerVector) == 16, "FingerVector changed on disk");

#endif /* FINGER_FORMAT_H */
