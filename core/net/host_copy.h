/* host_copy.h: a block of rank 0's that every rank can read, held once on each host.
 * A host's first rank keeps it in a file in memory, which the others open through /proc. That needs
 * no room in /dev/shm. A rank that cannot do its part gets a copy of its own. */
#pragma once

#include "net/net.h"

struct host_copy {
    void *bytes;
    size_t size;
    enum { COPY_ON_HEAP, COPY_FILLED, COPY_BORROWED } kind; /* borrowed: another rank filled it */
};

/* Starts zeroed. */
struct host_copies {
    struct host_copy *items;
    size_t count;
    size_t earlier_peak; /* of this rank's memory, when it last borrowed */
};

/* Takes over rank 0's block, which is from malloc. The other ranks' arguments are ignored. */
struct host_copy host_copies_add_together(struct host_copies *copies, struct net *net, void *bytes,
                                          size_t size);
/* This rank's peak of resident memory, without the pages that another rank counts. */
size_t host_copies_peak_memory(const struct host_copies *copies);
void host_copies_destroy(struct host_copies *copies);
