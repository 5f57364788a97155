/* build_listing.h: looks in a compiler's listing of its own work for stores that have no hook.
 * Each function returns NULL if it finds none, or else words that follow the source's name, as in
 * "has inline assembly". Each cuts up the listing. What is not understood counts as a gap. */
#pragma once

/* GCC's -fdump-tree-asan-vops, which leaves out the functions that have no hooks at all. */
const char *listing_gap_in_gimple(char *listing);
/* GCC's -fdump-tree-optimized, which has those too. */
const char *listing_gap_in_attributes(char *listing);
/* Clang's -S -emit-llvm. */
const char *listing_gap_in_llvm(char *listing);
