/*
 * finger_lapack.c
 *	  The calls to LAPACK, in a module of its own.
 *
 * LAPACK is large and may start threads when it is loaded, so only a backend
 * that computes an SVD loads this module.  construct/eigen.c does that.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"

#include "lapack/finger_lapack.h"

PG_MODULE_MAGIC;

/* Eigenvectors that are transformed between checks for interrupts. */
#define BLOCK 64

/* Fortran passes the lengths of strings after the other arguments. */
extern void dsytrd_(const char *uplo, const int *n, double *a, const int *lda, double *d, double *e,
					double *tau, double *work, const int *lwork, int *info, size_t uplo_length);
extern void dstedc_(const char *compz, const int *n, double *d, double *e, double *z,
					const int *ldz, double *work, const int *lwork, int *iwork, const int *liwork,
					int *info, size_t compz_length);
extern void dormtr_(const char *side, const char *uplo, const char *trans, const int *m,
					const int *n, const double *a, const int *lda, const double *tau, double *c,
					const int *ldc, double *work, const int *lwork, int *info, size_t side_length,
					size_t uplo_length, size_t trans_length);

/*
 * These are the steps of dsyevd, which as one call would hold off a cancel for
 * too long.  LAPACK stores by columns, so its eigenvectors are the rows of a C
 * matrix.
 */
bool
finger_lapack_eigen(double *matrix, int n, double *values)
{
	/* The sizes that dstedc documents, which are enough for the other steps. */
	int work_length = 1 + 4 * n + n * n;
	int iwork_length = 3 + 5 * n;
	double *vectors = palloc(sizeof(double) * ((size_t) (n + 2) * n + work_length));
	double *off_diagonal = vectors + (size_t) n * n;
	double *reflectors = off_diagonal + n;
	double *work = reflectors + n;
	int *iwork = palloc(sizeof(int) * iwork_length);
	int info;

	dsytrd_("L", &n, matrix, &n, values, off_diagonal, reflectors, work, &work_length, &info, 1);
	CHECK_FOR_INTERRUPTS();
	if (info == 0)
		dstedc_("I", &n, values, off_diagonal, vectors, &n, work, &work_length, iwork,
				&iwork_length, &info, 1);
	for (int first = 0; first < n && info == 0; first += BLOCK)
	{
		int count = Min(n - first, BLOCK);

		CHECK_FOR_INTERRUPTS();
		dormtr_("L", "L", "N", &n, &count, matrix, &n, reflectors, vectors + (size_t) first * n, &n,
				work, &work_length, &info, 1, 1, 1);
	}
	if (info == 0)
		memcpy(matrix, vectors, sizeof(double) * n * n);
	pfree(iwork);
	pfree(vectors);
	return info == 0;
}
