/*
 * parameters.c
 *	  From the options of an index to its model.
 */
#include "postgres.h"

#include "construct/parameters.h"
#include "storage/meta.h"

/* In so few dimensions neighbours lie close, and floats are cheap beside the edges. */
#define FEW_DIMS 32

/* The paper's rank rule needs data; this is the highest rank that it reports. */
#define UNTRAINED_INT8_RANK 48

/* The part of a first row's squared length that an offset must account for. */
#define OFFSET_SHARE 0.7

/* Fixed, so that the same rows give the same index. */
#define SEED UINT64CONST(0x66696E676572)

void
finger_model_outline(const FingerParameters *parameters, int dims, FingerModel *model,
					 FingerTraining *training)
{
	/* Only bits come in more dimensions than a basis can have. */
	FingerCode code = dims > FINGER_MAX_DIMS ? FINGER_CODE_NONE : parameters->code;
	int width = finger_space_width(parameters->metric, dims, code == FINGER_CODE_NONE);
	int step = code == FINGER_CODE_SIGN ? FINGER_SIGN_RANK_STEP : FINGER_INT8_RANK_STEP;

	*model = (FingerModel){
		.space = {dims, width, parameters->metric, parameters->precision,
				  palloc0(width * sizeof(float)), false, code == FINGER_CODE_NONE},
		.code = code,
	};
	if (parameters->precision == FINGER_PRECISION_AUTO)
		model->space.precision = dims <= FEW_DIMS ? FINGER_SINGLE : FINGER_INT16;

	if (!finger_has_codes(model))
	{
		model->basis = FINGER_BASIS_NONE;
		*training = (FingerTraining){.basis = FINGER_BASIS_NONE};
		return;
	}
	*training = (FingerTraining){
		.basis = parameters->basis,
		.min_rank = parameters->rank ? parameters->rank : step,
		.max_rank = parameters->rank ? parameters->rank : finger_affordable_rank(model),
		.seed = SEED,
	};
}

void
finger_model_untrained(FingerModel *model, const FingerTraining *training)
{
	if (!finger_has_codes(model))
		return;
	model->basis = FINGER_BASIS_RANDOM;
	model->rank = training->max_rank;
	if (model->code == FINGER_CODE_INT8)
		model->rank = Max(Min(model->rank, UNTRAINED_INT8_RANK), training->min_rank);
	finger_basis_random(model, training->seed, palloc(finger_basis_size(model)));
}

/*
 * One row says little about where the data lie, and a wrong centre is worse
 * than the origin.  But if its coordinates have much in common, as a shifted
 * or scaled set's do, the others will have that in common too.  Bits share their density.
 */
static void
guess_centre(FingerSpace *space, const float *first)
{
	float *centre = palloc0(space->width * sizeof(float));
	FingerPoint point;
	double mean = 0;

	finger_point_attach(space, &point, palloc(2 * sizeof(float) * space->width));
	finger_point_set(space, &point, first);
	for (int i = 0; i < space->dims; i++)
		mean += (double) point.centred[i] / space->dims;
	if (space->precision != FINGER_BIT &&
		mean * mean * space->dims < OFFSET_SHARE * point.norm * point.norm)
		return;
	for (int i = 0; i < space->dims; i++)
		centre[i] = (float) mean;
	space->centre = centre;
}

void
finger_write_untrained_model(const FingerFile *file, const FingerParameters *parameters, int dims,
							 const float *first)
{
	FingerTraining training;
	FingerModel model;

	finger_model_outline(parameters, dims, &model, &training);
	if (first && finger_space_has_centre(&model.space))
		guess_centre(&model.space, first);
	/* Wrongly taking norms to be mixed costs a few reads; the opposite costs recall. */
	model.space.mixed_norms = finger_may_mix_norms(&model.space);
	finger_model_untrained(&model, &training);
	finger_model_write(file, &model, finger_geometry(parameters), 0);
}
