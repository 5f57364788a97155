/* services.h: what a handler may do besides sending, and the state that this takes on each PE. The
 * kernel knows none of it: it reaches the services through effects, and through the hooks that
 * services_choose_handlers sets. */
#pragma once

#include "kernel/pe.h"
#include "services/levels.h"
#include "services/output.h"
#include "services/snapshot.h"
#include "services/tallies.h"
#include "services/trace.h"

#include <ebb-runtime.h>

/* Side tables. There is one shard, or else one for each KP, so that threads in different KPs share
 * none. */
struct shard {
    struct map lp_extras; /* by LP id */
    struct map ledgers;   /* by LP id */
    struct map timers;    /* pending ones, by LP id and number */
};

/* What the loader has found out about a plug-in. Zeroed for any other model. */
struct plug_in_facts {
    struct ebb_runtime *runtime; /* NULL unless it is from `ebb build` */
    uintptr_t code, code_size, statics, statics_size, thread_statics_size;
};

struct measuring {
    double warmup;
    double series_every; /* 0 for no series */
    bool per_lp;
};

enum { FOREIGN_STORES = 64 };

struct services {
    struct shard shard;
    struct shard *kp_shards;   /* in its place, or NULL */
    struct lp_extra *to_coast; /* a stack of LPs that must coast forward after a rollback */
    uint64_t epoch;            /* see state_saving_expire */
    struct map tombstones;     /* blocks whose slabs have gone back to the system, by address */
    struct plug_in_facts plug_in;
    struct ebb_runtime_thread no_runtime;       /* takes what a runtime would be told */
    ebb_file *standard_output, *standard_error; /* for a runtime */
    size_t shared_size;
    struct measuring measuring;
    struct tallies tallies;
    struct levels levels;
    struct ledger stand_in_ledger;
    struct {
        uint64_t counter, *first_stream;
    } coasting; /* see streams.c */
    struct output output;
    struct trace trace;
    struct region foreign_stores[FOREIGN_STORES]; /* see alloc_note_foreign_store */
    bool has_foreign_stores;                      /* and so perhaps common blocks */
    bool keeps_freed_blocks; /* for check mode, which gives them back after a dry run */
    bool will_be_packed;     /* so no LP may own a block that its type cannot pack */
    bool cannot_be_packed;   /* one did, and that is this rank's error */
    struct packing *packing; /* NULL except in a pack or unpack handler */
    uint32_t saved_version;  /* of what is unpacked: the model's own, unless `converts` */
    bool converts;           /* a checkpoint of an earlier version of the model is being read */
};

/* `services` is zeroed, and outlives the PE. */
void services_attach(struct services *services, struct pe *pe);
/* Once the LPs exist. `undoes` says whether the scheduler ever takes an event back. */
void services_choose_handlers(struct pe *pe, bool undoes);

/* For these the history must be empty. */
void services_set_kp_count(struct pe *pe, size_t count);
/* For an LP that leaves the PE, after services_relieve_memory. */
void services_drop_lp(struct pe *pe, const struct lp *lp);
/* Frees all that a sequential run would not hold. */
void services_relieve_memory(struct pe *pe);
/* Frees the LPs and all that they own or await. */
void services_clear(struct pe *pe);
/* Before pe_destroy. */
void services_destroy(struct pe *pe);

/* For a worker thread's PE: services of its own, which share the main PE's shards. */
void services_open_worker(struct services *services, struct pe *pe, const struct pe *main_pe);
/* Hands what they have counted to the main PE. */
void services_close_worker(struct pe *pe, struct pe *main_pe);
