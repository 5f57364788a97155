/* migration.h: moves LPs between ranks, in a pause. The history does not change. Only the LPs that
 * move are packed, and they travel a megabyte at a time, so a move needs little memory beyond
 * theirs. */
#pragma once

#include "run/run.h"

/* All ranks give the same placement. Unless it is `forced`, nothing moves if a rank would be left
 * near its memory cap. Returns whether the placement was adopted. */
bool migrate_together(struct run *run, const struct placement *placement, bool forced);
