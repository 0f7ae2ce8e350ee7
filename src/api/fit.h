/* Moved. */
#include "access/fit.h"
