/*
 * host.h
 *	  What plain C needs of the program that it runs in.
 */
#ifndef FINGER_HOST_H
#define FINGER_HOST_H

#include <stdbool.h>
#include <stddef.h>

/* What the caller lends.  Any of these may leave by longjmp. */
typedef struct FingerHost
{
	void *(*allocate)(size_t size);
	void (*release)(void *pointer);
	void (*check_interrupts)(void);

	/*
	 * Replace a symmetric n x n matrix by its eigenvectors, one to a row, and
	 * give the eigenvalues, in ascending order.  Returns false on failure.
	 */
	bool (*eigen)(double *matrix, int n, double *values);
} FingerHost;

#endif /* FINGER_HOST_H */
