/* assembly.h: the messages of which a terminal has some packets but not all. They form a digital
 * search tree, which needs no rebalancing and stays shallow when thousands of terminals send to
 * one. Every change is saved with the kernel, so undoing an event undoes it. */
#pragma once

#include "network.h"

/* An empty tree is NULL. */
struct assembly;

/* Returns whether the packet completes its message. */
bool df_assemble(ebb_lp *lp, struct assembly **root, const struct packet *packet);
void df_assembly_pack(ebb_lp *lp, const struct assembly *root);
struct assembly *df_assembly_unpack(ebb_lp *lp);
