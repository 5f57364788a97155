/* fifo.h: an unbounded queue in an LP's own memory, for items of one size. Every change is saved
 * with the kernel, so undoing an event undoes it. A zeroed queue is empty. */
#pragma once

#include <ebb.h>

struct fifo_node {
    struct fifo_node *next;
    uint64_t item[];
};

struct fifo {
    struct fifo_node *first, *last;
};

void df_fifo_push(ebb_lp *lp, struct fifo *fifo, const void *item, size_t size);
void df_fifo_pop(ebb_lp *lp, struct fifo *fifo);
void df_fifo_pack(ebb_lp *lp, const struct fifo *fifo, size_t size);
void df_fifo_unpack(ebb_lp *lp, struct fifo *fifo, size_t size);
/* The two halves of unpacking, for items whose layout has changed. Nothing is saved. */
uint64_t df_fifo_unpack_count(ebb_lp *lp);
void *df_fifo_append(ebb_lp *lp, struct fifo *fifo, size_t size);

/* NULL if the queue is empty. */
static inline void *fifo_front(const struct fifo *fifo)
{
    return fifo->first ? fifo->first->item : NULL;
}
