#include "services/levels.h"

#include "base/format.h"
#include "base/memory.h"
#include "services/services.h"

#include <math.h>
#include <stdlib.h>

static struct level *level_with(struct levels *levels, uint64_t hash, const char *name)
{
    struct level *level = map_get(&levels->by_hash, hash);
    if (!level) {
        level = must_allocate_zeroed(1, sizeof *level);
        level->hash = hash;
        map_put(&levels->by_hash, hash, level);
    }
    if (name && !level->name)
        level->name = must_copy_text(name);
    return level;
}

static void count_memory(struct levels *levels, size_t before, size_t after)
{
    if (levels->memory)
        *levels->memory += after - before;
}

static void add_to_series(struct pe *pe, uint64_t hash, double time, double from, double to)
{
    const double every = pe->services->measuring.series_every;
    if (every == 0 || from == to)
        return;
    struct levels *levels = &pe->services->levels;
    struct series *series = &level_with(levels, hash, NULL)->series;
    const size_t row = (size_t)series_row_after(time, every), bytes = series_bytes(series);
    series_add(series, row, -from);
    series_add(series, row, to);
    count_memory(levels, bytes, series_bytes(series));
}

struct level_effect {
    struct effect effect;
    struct own_level before;
    double value;
    bool was_new;
};

static void undo_level(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct level_effect *noted = (struct level_effect *)effect;
    struct ledger *ledger = ledger_find(pe, record->event->receiver);
    const uint64_t hash = noted->before.past.name;
    if (noted->was_new)
        ledger_remove(ledger, PAGE_LEVELS, hash);
    else
        *(struct own_level *)ledger_item(pe, ledger, PAGE_LEVELS, hash, &(bool){0}) = noted->before;
}

static void commit_level(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct level_effect *noted = (struct level_effect *)effect;
    add_to_series(pe, noted->before.past.name, record->time, noted->before.value, noted->value);
}

static const struct effect_kind LEVEL = {sizeof(struct level_effect), undo_level, commit_level};

/* A value that was held for no time leaves no trace, not even in the extremes. */
static void account_until(struct own_level *level, double warmup, double time)
{
    const double held = time - MAX(level->since, warmup);
    if (held > 0)
        measure_add(&level->past, level->value, held);
    level->since = time;
}

static bool check_level(ebb_lp *lp, const char *name, double value)
{
    const double every = lp->pe->services->measuring.series_every;
    if (!name || !*name || strlen(name) > NAME_LIMIT)
        ebb_fail(lp, "a level needs a name of 1 to %d bytes", NAME_LIMIT);
    else if (!isfinite(value))
        ebb_fail(lp, "the value for level '%s' is %g; it must be finite", name, value);
    else if (every > 0 && series_row_after(lp->now, every) >= MOST_SERIES_ROWS)
        ebb_fail(lp, "--series would have more than %s rows; raise --series-every",
                 format_count(MOST_SERIES_ROWS).text);
    else
        return true;
    return false;
}

void ebb_level(ebb_lp *lp, const char *name, double value)
{
    const bool stands_in = lp->handler == HANDLER_STAND_IN;
    if ((!stands_in && lp->handler != HANDLER_FINISH && !handler_may_act(lp, __func__)) ||
        !check_level(lp, name, value))
        return;
    struct pe *pe = lp->pe;
    if (unlikely(pe->call_log))
        call_log_add(pe->call_log, (struct logged_call){CALL_TALLY, 1, value, strlen(name)}, name);
    const uint64_t hash = hash_text(name);
    bool is_new;
    struct own_level *level = ledger_item(pe, ledger_of(pe, lp->data), PAGE_LEVELS, hash, &is_new);
    if (unlikely(is_new)) {
        level_with(&pe->services->levels, hash, name);
        pe->keeps_statistics = true;
        level->past.min = INFINITY;
        level->past.max = -INFINITY;
    }
    if (lp->record) {
        struct level_effect *noted =
            record_add_effect(lp->record, &pe->pool, &LEVEL, sizeof *noted);
        *noted = (struct level_effect){noted->effect, *level, value, is_new};
    } else if (!stands_in || pe->net->rank == 0) {
        add_to_series(pe, hash, lp->now, level->value, value);
    }
    const double warmup = pe->services->measuring.warmup;
    account_until(level, warmup, lp->now);
    level->past.count += lp->now >= warmup;
    level->value = value + 0.0; /* so that -0 never shows */
}

struct measure level_until(struct own_level level, double warmup, double end)
{
    account_until(&level, warmup, end);
    measure_add(&level.past, level.value, 0);
    return level.past;
}

struct totals {
    struct levels *levels;
    double warmup, end;
};

static void add_ledger(const struct ledger *ledger, void *context)
{
    const struct totals *totals = context;
    const struct own_level *own = ledger->pages[PAGE_LEVELS].items;
    for (size_t i = 0; i < ledger->pages[PAGE_LEVELS].count; i++) {
        struct level *level = level_with(totals->levels, own[i].past.name, NULL);
        const struct measure whole = level_until(own[i], totals->warmup, totals->end);
        level->holders++;
        exact_sum_add(&level->integral, measure_sum(&whole));
        exact_sum_add(&level->final, own[i].value);
    }
}

void levels_add_totals(struct levels *levels, const struct pe *pe, double end)
{
    struct totals totals = {levels, pe->services->measuring.warmup, end};
    ledgers_visit(pe, add_ledger, &totals);
    if (pe->net->rank == 0)
        add_ledger(&pe->services->stand_in_ledger, &totals);
}

struct level *levels_find(const struct levels *levels, const char *name)
{
    struct level *level = map_get(&levels->by_hash, hash_text(name));
    return level && level->holders ? level : NULL;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct level *const *)a)->name, (*(struct level *const *)b)->name);
}

struct level **levels_list(const struct levels *levels)
{
    struct level **list = must_allocate_zeroed(levels->by_hash.count + 1, sizeof(struct level *));
    size_t count = 0, cursor = 0;
    for (struct level *level; (level = map_next(&levels->by_hash, &cursor));)
        if (level->holders && level->name)
            list[count++] = level;
    qsort(list, count, sizeof(struct level *), compare_names);
    return list;
}

void levels_pack(const struct levels *levels, bool with_series, struct buffer *out)
{
    size_t cursor = 0;
    for (const struct level *level; (level = map_next(&levels->by_hash, &cursor));) {
        put_word(out, level->hash);
        put_text(out, level->name);
        series_pack(with_series ? &level->series : &(struct series){0}, out);
        put_word(out, level->holders);
        exact_sum_pack(&level->integral, out);
        exact_sum_pack(&level->final, out);
    }
}

bool levels_absorb(struct levels *levels, const void *packed, size_t size)
{
    struct decoder in = {packed, size, false};
    while (in.left && !in.damaged) {
        const uint64_t hash = get_word(&in);
        struct level *level = level_with(levels, hash, get_text(&in));
        const size_t bytes = series_bytes(&level->series);
        series_absorb(&level->series, &in);
        count_memory(levels, bytes, series_bytes(&level->series));
        level->holders += get_word(&in);
        exact_sum_absorb(&level->integral, &in);
        exact_sum_absorb(&level->final, &in);
    }
    return !in.damaged;
}

void levels_combine(struct buffer *packed, const void *other, size_t size, const void *context)
{
    (void)context;
    struct levels both = {0};
    levels_absorb(&both, packed->bytes, packed->size);
    levels_absorb(&both, other, size);
    buffer_clear(packed);
    levels_pack(&both, true, packed);
    levels_clear(&both);
}

void levels_clear(struct levels *levels)
{
    size_t cursor = 0;
    for (struct level *level; (level = map_next(&levels->by_hash, &cursor));) {
        count_memory(levels, series_bytes(&level->series), 0);
        series_destroy(&level->series);
        exact_sum_destroy(&level->integral);
        exact_sum_destroy(&level->final);
        free(level->name);
        free(level);
    }
    map_destroy(&levels->by_hash);
}
