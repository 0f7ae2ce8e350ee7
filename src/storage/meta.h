/*
 * meta.h
 *	  The metapage and the model's pages.
 */
#ifndef FINGER_META_H
#define FINGER_META_H

#include "storage/layout.h"
#include "storage/page.h"

/* Write the metapage of an empty index to an empty fork.  Logs only an init fork. */
extern void finger_meta_create(Relation rel, ForkNumber fork);

/* Lock the metapage and copy it out.  The caller releases the buffer. */
extern Buffer finger_meta_lock(Relation rel, int mode, FingerMeta *meta);

extern void finger_meta_read(Relation rel, FingerMeta *meta);

/* Store a changed copy in the exclusively locked metapage. */
extern void finger_meta_write(const FingerFile *file, Buffer buffer, const FingerMeta *meta);

static inline bool
finger_meta_has_shape(const FingerMeta *meta)
{
	return meta->shape.model_block != 0;
}

/* Give an index its shape and model.  The caller keeps others from doing so too. */
extern void finger_model_write(const FingerFile *file, const FingerModel *model,
							   FingerGeometry geometry, uint64 built_nodes);

/* Read and verify the model, into the current memory context. */
extern void finger_model_read(Relation rel, const FingerShape *shape, FingerModel *model,
							  FingerLayout *layout);

#endif /* FINGER_META_H */
