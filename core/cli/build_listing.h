/* build_listing.h: looks in a compiler's listing of its own work for stores that have no hook.
 * Each function cuts up the listing, and adds the first gap to `out`, in words that follow the
 * source's name: "has inline assembly in forward". What is not understood counts as a gap. */
#pragma once

#include "base/buffer.h"

/* GCC's -fdump-tree-asan-vops, which leaves out the functions that have no hooks at all. */
void listing_gap_in_gimple(char *listing, struct buffer *out);
/* GCC's -fdump-tree-optimized, which has those too. */
void listing_gap_in_attributes(char *listing, struct buffer *out);
/* Clang's -S -emit-llvm. */
void listing_gap_in_llvm(char *listing, struct buffer *out);

/* GCC gives no hook to a store at a fixed place in a static variable, so no run can see one. This
 * names the first in a function that takes an LP. */
void listing_static_in_gimple(char *listing, struct buffer *out);
