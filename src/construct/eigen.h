/*
 * eigen.h
 *	  Calling LAPACK safely from a backend.
 */
#ifndef FINGER_EIGEN_H
#define FINGER_EIGEN_H

/* The eigen function of a FingerHost. */
extern bool finger_eigen(double *matrix, int n, double *values);

#endif /* FINGER_EIGEN_H */
