/*
 * undo.h
 *	  Work in a subtransaction that is always rolled back.
 */
#ifndef FINGER_UNDO_H
#define FINGER_UNDO_H

/*
 * Do the work in the current memory context, and then undo its writes and settings and
 * release its locks.  Returns the error that it raised, or NULL.
 */
extern ErrorData *finger_do_and_undo(void (*work)(void *arg), void *arg);

/*
 * Likewise, for work that its caller can do without.  If that meets damage or a lack of
 * resources, the error is only reported, at this level.  A cancel is still an error.
 */
extern void finger_attempt(void (*work)(void *arg), void *arg, int level);

#endif /* FINGER_UNDO_H */
