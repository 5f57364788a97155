#include "fifo.h"

#include <string.h>

void *df_fifo_append(ebb_lp *lp, struct fifo *fifo, size_t size)
{
    struct fifo_node *node = ebb_alloc(lp, sizeof *node + size);
    *(fifo->last ? &fifo->last->next : &fifo->first) = node;
    fifo->last = node;
    return node->item;
}

void df_fifo_push(ebb_lp *lp, struct fifo *fifo, const void *item, size_t size)
{
    EBB_SAVE(lp, *fifo);
    if (fifo->last)
        EBB_SAVE(lp, *fifo->last);
    memcpy(df_fifo_append(lp, fifo, size), item, size);
}

void df_fifo_pop(ebb_lp *lp, struct fifo *fifo)
{
    struct fifo_node *node = fifo->first;
    EBB_SAVE(lp, *fifo);
    fifo->first = node->next;
    if (!fifo->first)
        fifo->last = NULL;
    ebb_free(lp, node);
}

void df_fifo_pack(ebb_lp *lp, const struct fifo *fifo, size_t size)
{
    uint64_t count = 0;
    for (const struct fifo_node *node = fifo->first; node; node = node->next)
        count++;
    ebb_pack(lp, &count, sizeof count);
    for (const struct fifo_node *node = fifo->first; node; node = node->next)
        ebb_pack(lp, node->item, size);
}

uint64_t df_fifo_unpack_count(ebb_lp *lp)
{
    uint64_t count = 0;
    ebb_unpack(lp, &count, sizeof count);
    return count;
}

void df_fifo_unpack(ebb_lp *lp, struct fifo *fifo, size_t size)
{
    *fifo = (struct fifo){0};
    for (uint64_t count = df_fifo_unpack_count(lp); count; count--)
        ebb_unpack(lp, df_fifo_append(lp, fifo, size), size);
}
