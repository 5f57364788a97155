/* save.h: the write log: old bytes, kept with an event's record and put back if it is undone. A
 * model adds to it with EBB_SAVE, and one from `ebb build` before each of its stores. */
#pragma once

#include "kernel/pe.h"

/* The newest part of a log, if no other effect has come since. */
struct log_chunk {
    struct sized_effect head;
    __extension__ size_t used : 63, holds_changes : 1; /* see write_log_keep_only_changes */
    _Alignas(8) unsigned char entries[];
};

/* Follows its bytes, so that a log can be read from its end. */
struct log_entry {
    unsigned char *place;
    size_t size;
};

extern const struct effect_kind LOG_CHUNK;
enum { FIRST_CHUNK = 192 };

ALWAYS_INLINE struct log_chunk *write_log_add_chunk(ebb_lp *lp, size_t size)
{
    struct log_chunk *chunk = record_add_effect(lp->record, &lp->pe->pool, &LOG_CHUNK, size);
    *chunk = (struct log_chunk){.head = {chunk->head.effect, size}};
    return chunk;
}

/* Adds a chunk with room for `size` bytes, and counts it in `call.logged`. */
struct log_chunk *write_log_grow(ebb_lp *lp, size_t size);
/* Brings the newest chunk in front of the few effects that have come since, if it has room for
 * `size` bytes. Stores may be undone before those, since a block stays until its effect is undone.
 */
bool write_log_resume(struct record *record, size_t size);
/* After the handler: makes undoing it leave alone the bytes that it wrote back as they were, since
 * a commit handler may change those meanwhile. */
void write_log_keep_only_changes(struct record *record);

ALWAYS_INLINE bool log_chunk_has_room(const struct log_chunk *chunk, size_t size)
{
    return sizeof *chunk + chunk->used + sizeof(struct log_entry) + round_up(size, 8) <=
           chunk->head.size;
}

ALWAYS_INLINE bool write_log_has_room(const struct record *record, size_t size)
{
    return record->effects && record->effects->kind == &LOG_CHUNK &&
           log_chunk_has_room((const struct log_chunk *)record->effects, size);
}

/* The entry counts only once it is whole, since reading `place` may fault. */
ALWAYS_INLINE void write_log_add(ebb_lp *lp, void *place, size_t size)
{
    struct log_chunk *chunk = write_log_has_room(lp->record, size)
                                  ? (struct log_chunk *)lp->record->effects
                                  : write_log_grow(lp, size);
    unsigned char *bytes = chunk->entries + chunk->used;
    if (size == 4)
        memcpy(bytes, place, 4);
    else
        message_copy(bytes, place, size);
    *(struct log_entry *)(bytes + round_up(size, 8)) = (struct log_entry){place, size};
    __asm__("" ::: "memory");
    chunk->used += sizeof(struct log_entry) + round_up(size, 8);
}
