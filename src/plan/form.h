/*
 * form.h
 *	  Recognizing a query level whose first rows come from the rows nearest to a vector.
 */
#ifndef FINGER_FORM_H
#define FINGER_FORM_H

#include "nodes/pathnodes.h"

/* What the limit node needs; see exec/private.h. */
typedef struct FingerForm
{
	Expr *distance;
	List *limits;
	bool paged; /* as in FingerLevels */
	Expr *tied;
	List *groups;
	List *sets;
	int flags;
} FingerForm;

/* Returns false if the level is no search, or one that the scan node serves by itself. */
extern bool finger_read_form(PlannerInfo *root, FingerForm *form);

/* The order of the distance.  NIL if the query's conditions make the distance constant. */
extern List *finger_form_pathkeys(PlannerInfo *root, const FingerForm *form);

#endif /* FINGER_FORM_H */
