/* ross-extern.h: some ROSS models include this name too. */
#include "ross.h"
