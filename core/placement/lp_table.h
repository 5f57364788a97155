/* lp_table.h: the model's LPs, and those of them that live on this rank.
 * Invariant: local LPs have the indexes from 0, in the order of their ids. */
#pragma once

#include "base/buffer.h"
#include "base/map.h"
#include "queue/key.h"

#include <ebb.h>

enum { TYPE_LIMIT = 1 << 16, KP_LIMIT = 1 << 24 };

/* What the kernel keeps for an LP. The model's state follows it, so one prefetch serves both. */
struct lp {
    uint64_t random; /* its generator's counter */
    uint64_t digest; /* of the events that it has run */
    __extension__ uint64_t type : 16, sends : 48;
    __extension__ uint64_t : 0; /* one thread may read the rest while another counts sends */
    __extension__ uint64_t kp : 24, id : ID_BITS;
    _Alignas(16) unsigned char state[];
};

/* LPs of one type with consecutive ids. */
struct type_range {
    ebb_id first;
    size_t type;
};

struct lp_type {
    void (*forward)(ebb_lp *lp, void *state, void *message); /* the model's, or a way to it */
    void (*reverse)(ebb_lp *lp, void *state, void *message); /* the same; NULL if it has none */
    void (*commit)(ebb_lp *lp, void *state, void *message);  /* the same; NULL if it has none */
    bool saves_state;                                        /* the kernel undoes its events */
    bool logs_stores; /* and can do so through the write log */
    ebb_lp_type declared;
};

struct lp_table {
    ebb_id total;
    struct lp_type *types;
    size_t type_count;
    struct map type_indexes;  /* by a hash of the declared type */
    bool has_commit_handlers; /* if none has, committing need not touch an LP */
    struct type_range *type_ranges;
    size_t type_range_count;

    void *forward_context; /* for whatever stands in for the types' forward handlers */

    /* The local LPs, in the order of their ids. */
    size_t count;
    size_t stride;     /* of the largest */
    struct lp **table; /* by index; NULL while they lie in `storage`, all with the same stride */

    /* An id is found in the first of these that serves. */
    ebb_id first;
    size_t consecutive;    /* `count` if the local ids run on from `first`, and otherwise 0 */
    struct lp **by_offset; /* from `first`, if many of those ids are local */
    size_t span;
    struct map by_id;

    /* Their memory. */
    char *storage;
    size_t storage_size;
    struct buffer claims;     /* runs of ids, until the LPs are built */
    struct buffer extensions; /* of the storage, for LPs that have come since */
    char *uncut, *uncut_end;  /* what is left of the newest */
    struct map spare;         /* by stride: a list of places that LPs have left */
    struct buffer arrivals;   /* during changes */
    size_t taken_out_before;  /* during changes: an index */
};

/* Returns false if that would make too many types. */
bool lp_table_add(struct lp_table *lp_table, const ebb_lp_type *type, ebb_id count);
/* The bytes that all LPs of all ranks take. */
double lp_table_total_bytes(const struct lp_table *lp_table);
/* Over all LPs of the model, on whichever rank. */
double lp_table_sum(const struct lp_table *lp_table,
                    double (*term)(const ebb_lp_type *type, const void *context),
                    const void *context);
/* Makes an LP local. The ids must rise from call to call. */
void lp_table_claim(struct lp_table *lp_table, ebb_id id);
/* After the claims: the bytes that the local LPs will take, and then the LPs themselves. */
size_t lp_table_plan(struct lp_table *lp_table);
void lp_table_build(struct lp_table *lp_table, uint64_t seed);
/* Frees the local LPs, so that the claims can start again. */
void lp_table_clear(struct lp_table *lp_table);
void lp_table_destroy(struct lp_table *lp_table);

/* LPs come and go between these two, and meanwhile only those that have come can be found. The
 * others stay where they are in memory. */
void lp_table_start_changes(struct lp_table *lp_table);
void lp_table_finish_changes(struct lp_table *lp_table);
/* In the order of their ids. The LP can still be read until it is freed. */
void lp_table_take_out(struct lp_table *lp_table, const struct lp *lp);
void lp_table_free_lp(struct lp_table *lp_table, struct lp *lp);
/* Only its id and type are set. */
struct lp *lp_table_add_lp(struct lp_table *lp_table, ebb_id id);

/* The bytes that the LP takes. */
size_t lp_table_stride(const struct lp_table *lp_table, const struct lp *lp);

static inline struct lp *lp_table_at(const struct lp_table *lp_table, size_t index)
{
    if (lp_table->table)
        return lp_table->table[index];
    return (struct lp *)(lp_table->storage + index * lp_table->stride);
}

/* NULL if the LP is not on this rank. */
ALWAYS_INLINE struct lp *lp_table_find(const struct lp_table *lp_table, ebb_id id)
{
    const ebb_id index = id - lp_table->first;
    if (index < lp_table->consecutive)
        return lp_table_at(lp_table, index);
    return index < lp_table->span ? lp_table->by_offset[index] : map_get(&lp_table->by_id, id);
}

static inline const struct lp_type *lp_table_type(const struct lp_table *lp_table,
                                                  const struct lp *lp)
{
    return &lp_table->types[lp->type];
}
