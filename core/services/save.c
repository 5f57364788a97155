#include "services/save.h"

enum { MOST_EFFECTS_PASSED = 4 };

/* Walks from the newest entry, starting with NULL. */
static struct log_entry *older_entry(struct log_chunk *chunk, struct log_entry *entry)
{
    unsigned char *end =
        entry ? (unsigned char *)entry - round_up(entry->size, 8) : chunk->entries + chunk->used;
    return end == chunk->entries ? NULL : (struct log_entry *)end - 1;
}

static unsigned char *bytes_of(struct log_entry *entry)
{
    return (unsigned char *)entry - round_up(entry->size, 8);
}

/* Writes no byte that stays as it is: the store that was logged may have met read-only memory. */
static void flip(unsigned char *place, const unsigned char *changes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (changes[i])
            place[i] ^= changes[i];
}

static void undo_chunk(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)pe, (void)record;
    struct log_chunk *chunk = (struct log_chunk *)effect;
    for (struct log_entry *entry = NULL; (entry = older_entry(chunk, entry));)
        if (chunk->holds_changes)
            flip(entry->place, bytes_of(entry), entry->size);
        else if (memcmp(entry->place, bytes_of(entry), entry->size) != 0)
            memcpy(entry->place, bytes_of(entry), entry->size);
}

const struct effect_kind LOG_CHUNK = {IS_SIZED, .undo = undo_chunk};

struct log_chunk *write_log_grow(ebb_lp *lp, size_t size)
{
    const struct log_chunk *full = (const struct log_chunk *)lp->record->effects;
    const size_t wanted = full && full->head.effect.kind == &LOG_CHUNK
                              ? MIN(2 * full->head.size, POOL_MEDIUM)
                              : FIRST_CHUNK;
    size = MAX(wanted, sizeof *full + sizeof(struct log_entry) + round_up(size, 8));
    lp->call.logged = (uint32_t)MIN(lp->call.logged + size, UINT32_MAX);
    return write_log_add_chunk(lp, size);
}

bool write_log_resume(struct record *record, size_t size)
{
    struct effect **link = &record->effects;
    for (int i = 0; i < MOST_EFFECTS_PASSED && *link && (*link)->kind != &LOG_CHUNK; i++)
        link = &(*link)->earlier;
    struct effect *chunk = *link;
    if (!chunk || chunk->kind != &LOG_CHUNK || !log_chunk_has_room((struct log_chunk *)chunk, size))
        return false;
    *link = chunk->earlier;
    chunk->earlier = record->effects;
    record->effects = chunk;
    return true;
}

/* The first pass undoes the stores, and leaves in each entry the bits that it changed. The second
 * makes the changes again, in any order. */
void write_log_keep_only_changes(struct record *record)
{
    for (int pass = 0; pass < 2; pass++)
        for (struct effect *effect = record->effects; effect; effect = effect->earlier) {
            if (effect->kind != &LOG_CHUNK)
                continue;
            struct log_chunk *chunk = (struct log_chunk *)effect;
            for (struct log_entry *entry = NULL; (entry = older_entry(chunk, entry));) {
                if (!chunk->holds_changes)
                    flip(bytes_of(entry), entry->place, entry->size);
                flip(entry->place, bytes_of(entry), entry->size);
            }
            chunk->holds_changes = true;
        }
}

void ebb_save(ebb_lp *lp, void *bytes, size_t size)
{
    if (lp->handler == HANDLER_REVERSE)
        handler_forbid_call(lp, "EBB_SAVE");
    else if (lp->record && size)
        write_log_add(lp, bytes, size);
}
