/*
 * meta.c
 *	  The metapage and the model's pages.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "common/hashfn.h"
#include "miscadmin.h"

#include "model/select.h"
#include "storage/meta.h"
#include "storage/testpoint.h"

void
finger_meta_create(Relation rel, ForkNumber fork)
{
	FingerMeta meta = {.magic = FINGER_MAGIC, .version = FINGER_FORMAT_VERSION};
	Buffer buffer = ReadBufferExtended(rel, fork, P_NEW, RBM_NORMAL, NULL);

	if (BufferGetBlockNumber(buffer) != FINGER_META_BLOCK)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(rel));

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	START_CRIT_SECTION();
	finger_page_init(BufferGetPage(buffer), FINGER_PAGE_META, 0);
	finger_page_put(BufferGetPage(buffer), 0, &meta, sizeof(meta));
	MarkBufferDirty(buffer);
	if (fork == INIT_FORKNUM)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

Buffer
finger_meta_lock(Relation rel, int mode, FingerMeta *meta)
{
	Buffer buffer = finger_page_read(rel, FINGER_META_BLOCK, FINGER_PAGE_META, 0, mode);

	finger_pages_read(&buffer, 0, meta, sizeof(*meta));
	if (meta->magic != FINGER_MAGIC)
		finger_corrupt(rel, FINGER_META_BLOCK, "The magic number is 0x%08X.", meta->magic);
	if (meta->version < FINGER_OLDEST_FORMAT_VERSION || meta->version > FINGER_FORMAT_VERSION)
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("index \"%s\" has format version %u, but this finger reads versions %d to %d",
					RelationGetRelationName(rel), meta->version, FINGER_OLDEST_FORMAT_VERSION,
					FINGER_FORMAT_VERSION),
			 errhint("Install the release of finger that wrote the index, or REINDEX it.")));
	if (meta->entry_level > FINGER_MAX_LEVEL)
		finger_corrupt(rel, FINGER_META_BLOCK, "The entry point has level %u.", meta->entry_level);
	if (!finger_meta_has_shape(meta) && (meta->shape.dims != 0 || meta->entry != FINGER_NO_ID))
		finger_corrupt(rel, FINGER_META_BLOCK, "The index has vectors but no model.");
	return buffer;
}

void
finger_meta_read(Relation rel, FingerMeta *meta)
{
	UnlockReleaseBuffer(finger_meta_lock(rel, BUFFER_LOCK_SHARE, meta));
}

void
finger_meta_write(const FingerFile *file, Buffer buffer, const FingerMeta *meta)
{
	finger_pages_write(file, &buffer, 0, meta, sizeof(*meta));
}

/* The model's pages hold the centre, then the basis. */
static size_t
centre_size(const FingerModel *model)
{
	return model->space.width * sizeof(float);
}

static size_t
model_size(const FingerModel *model)
{
	return centre_size(model) + finger_basis_size(model);
}

static uint64
shape_checksum(FingerShape shape, const char *data, size_t size)
{
	shape.checksum = 0;
	return hash_bytes_extended(
		(const unsigned char *) data, (int) size,
		hash_bytes_extended((const unsigned char *) &shape, sizeof(shape), 0));
}

void
finger_model_write(const FingerFile *file, const FingerModel *model, FingerGeometry geometry,
				   uint64 built_nodes)
{
	size_t size = model_size(model);
	BlockNumber pages = (size + FINGER_PAGE_BYTES - 1) / FINGER_PAGE_BYTES;
	char *data = palloc(size);
	FingerShape shape = {
		.calibration = model->calibration,
		.built_nodes = built_nodes,
		.model_block = finger_extend(file->rel, pages),
		.dims = model->space.dims,
		.rank = model->rank,
		.degree = geometry.degree,
		.extent_pages = finger_choose_extent_pages(model, geometry),
		.metric = model->space.metric,
		.precision = model->space.precision,
		.code = model->code,
		.basis = model->basis,
		.trained = model->trained,
		.mixed_norms = model->space.mixed_norms,
		.keys = geometry.keys,
	};
	FingerMeta meta;
	Buffer buffer;

	memcpy(data, model->space.centre, centre_size(model));
	if (finger_has_codes(model))
		memcpy(data + centre_size(model), model->basis_data, finger_basis_size(model));
	shape.checksum = shape_checksum(shape, data, size);

	for (BlockNumber i = 0; i < pages; i++)
	{
		size_t offset = i * FINGER_PAGE_BYTES;

		finger_page_create(file, shape.model_block + i, FINGER_PAGE_MODEL, (int) i, data + offset,
						   Min(size - offset, FINGER_PAGE_BYTES));
		FINGER_TEST_POINT("model-page");
	}
	pfree(data);

	buffer = finger_meta_lock(file->rel, BUFFER_LOCK_EXCLUSIVE, &meta);
	meta.shape = shape;

	/* An empty index of version 1 may have been given options that only version 2 has. */
	if (model->space.precision == FINGER_INT8 || !finger_has_codes(model))
		meta.version = FINGER_FORMAT_VERSION;
	finger_meta_write(file, buffer, &meta);
	UnlockReleaseBuffer(buffer);
}

static bool
vectors_in_range(const FingerShape *shape)
{
	if (shape->metric < FINGER_L2 || shape->metric > FINGER_JACCARD || shape->dims < 1 ||
		shape->dims > finger_max_dims(shape->metric))
		return false;
	if (finger_traits(shape->metric)->on_bits)
		return shape->precision == FINGER_BIT &&
			   (shape->code == FINGER_CODE_NONE || shape->dims <= FINGER_MAX_DIMS);
	return shape->precision >= FINGER_INT16 && shape->precision <= FINGER_INT8;
}

static bool
codes_in_range(const FingerShape *shape)
{
	bool sign = shape->code == FINGER_CODE_SIGN;

	if (shape->code == FINGER_CODE_NONE)
		return shape->rank == 0 && shape->basis == FINGER_BASIS_NONE;
	return (sign || shape->code == FINGER_CODE_INT8) && shape->rank > 0 &&
		   shape->rank % (sign ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP) == 0 &&
		   shape->rank <= (sign ? FINGER_MAX_RANK : FINGER_MAX_INT8_RANK) &&
		   (shape->basis == FINGER_BASIS_SVD || shape->basis == FINGER_BASIS_RANDOM);
}

/* Is it safe to compute sizes from this shape?  The checksum vouches for the rest. */
static bool
shape_in_range(const FingerShape *shape)
{
	return vectors_in_range(shape) && codes_in_range(shape) && shape->degree >= 4 &&
		   shape->degree <= FINGER_MAX_DEGREE && shape->keys <= FINGER_MAX_KEYS &&
		   shape->extent_pages <= FINGER_MAX_EXTENT_PAGES;
}

void
finger_model_read(Relation rel, const FingerShape *shape, FingerModel *model, FingerLayout *layout)
{
	bool bare_edges = shape->code == FINGER_CODE_NONE;
	size_t size;
	char *data;

	*model = (FingerModel){
		.space = {shape->dims, finger_space_width(shape->metric, shape->dims, bare_edges),
				  shape->metric, shape->precision, NULL, shape->mixed_norms != 0, bare_edges},
		.code = shape->code,
		.basis = shape->basis,
		.rank = shape->rank,
		.trained = shape->trained != 0,
		.calibration = shape->calibration,
	};
	if (!shape_in_range(shape) ||
		!finger_layout_init(layout, model, (FingerGeometry){shape->degree, shape->keys},
							shape->extent_pages))
		finger_corrupt(rel, FINGER_META_BLOCK, "A parameter of the index is out of range.");

	size = model_size(model);
	data = palloc(size);
	for (size_t offset = 0; offset < size; offset += FINGER_PAGE_BYTES)
	{
		int part = (int) (offset / FINGER_PAGE_BYTES);
		Buffer buffer = finger_page_read(rel, shape->model_block + part, FINGER_PAGE_MODEL, part,
										 BUFFER_LOCK_SHARE);

		finger_pages_read(&buffer, 0, data + offset, Min(size - offset, FINGER_PAGE_BYTES));
		UnlockReleaseBuffer(buffer);
	}
	if (shape_checksum(*shape, data, size) != shape->checksum)
		finger_corrupt(rel, FINGER_META_BLOCK,
					   "The checksum of the parameters and the model at block %u is wrong.",
					   shape->model_block);

	model->space.centre = (const float *) data;
	model->basis_data = data + centre_size(model);
}
