#include "services/ledger.h"

#include "services/lp_extra.h"

#include <math.h>

static const size_t ITEM_SIZES[PAGES] = {sizeof(struct stream), sizeof(struct own_level),
                                         sizeof(struct measure)};

struct ledger *ledger_find(const struct pe *pe, const struct lp *lp)
{
    return map_get(&shard_of(pe, lp)->ledgers, lp->id);
}

struct ledger *ledger_of(struct pe *pe, struct lp *lp)
{
    if (unlikely(lp->id >= pe->lp_table.total))
        return &pe->services->stand_in_ledger;
    struct ledger *ledger = ledger_find(pe, lp);
    if (!ledger) {
        ledger = pool_allocate(&pe->pool, sizeof *ledger);
        *ledger = (struct ledger){.lp = lp};
        map_put(&shard_of(pe, lp)->ledgers, lp->id, ledger);
    }
    return ledger;
}

void ledgers_visit(const struct pe *pe, void (*visit)(const struct ledger *, void *context),
                   void *context)
{
    const struct services *services = pe->services;
    const struct shard *shards = services->kp_shards ? services->kp_shards : &services->shard;
    for (size_t i = 0; i < (services->kp_shards ? pe->kp_count : 1); i++) {
        size_t cursor = 0;
        for (const struct ledger *ledger; (ledger = map_next(&shards[i].ledgers, &cursor));)
            visit(ledger, context);
    }
}

static uint64_t *item_at(const struct ledger *ledger, enum page page, size_t index)
{
    return (uint64_t *)((char *)ledger->pages[page].items + index * ITEM_SIZES[page]);
}

/* Where the key is, or would go. */
static uint32_t place_of(const struct ledger *ledger, enum page page, uint64_t key)
{
    uint32_t low = 0;
    for (uint32_t high = ledger->pages[page].count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (*item_at(ledger, page, middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void resize(struct pe *pe, struct ledger *ledger, enum page page, uint32_t capacity)
{
    struct ledger_page *items = &ledger->pages[page];
    items->items = pool_resize(&pe->pool, items->items, items->capacity * ITEM_SIZES[page],
                               capacity * ITEM_SIZES[page]);
    items->capacity = capacity;
}

void *ledger_item(struct pe *pe, struct ledger *ledger, enum page page, uint64_t key, bool *is_new)
{
    struct ledger_page *items = &ledger->pages[page];
    const uint32_t place = place_of(ledger, page, key);
    *is_new = place == items->count || *item_at(ledger, page, place) != key;
    if (likely(!*is_new))
        return item_at(ledger, page, place);
    if (items->count == items->capacity)
        resize(pe, ledger, page, items->count + items->count / 2 + 1);
    uint64_t *item = item_at(ledger, page, place);
    memmove(item_at(ledger, page, place + 1), item, (items->count++ - place) * ITEM_SIZES[page]);
    memset(item, 0, ITEM_SIZES[page]);
    *item = key;
    return item;
}

void ledger_remove(struct ledger *ledger, enum page page, uint64_t key)
{
    const uint32_t place = place_of(ledger, page, key);
    assert(*item_at(ledger, page, place) == key);
    memmove(item_at(ledger, page, place), item_at(ledger, page, place + 1),
            (--ledger->pages[page].count - place) * ITEM_SIZES[page]);
}

void ledger_pack(const struct ledger *ledger, struct buffer *out)
{
    for (enum page page = 0; page < PAGES; page++)
        put_field(out, ledger->pages[page].items, ledger->pages[page].count * ITEM_SIZES[page]);
}

void ledger_unpack(struct pe *pe, struct ledger *ledger, struct decoder *in)
{
    ledger_empty(pe, ledger);
    for (enum page page = 0; page < PAGES; page++) {
        const struct field items = get_field(in);
        const size_t count = items.size / ITEM_SIZES[page];
        in->damaged |= items.size % ITEM_SIZES[page] || count > UINT32_MAX;
        if (in->damaged || !count)
            continue;
        resize(pe, ledger, page, (uint32_t)count);
        memcpy(ledger->pages[page].items, items.bytes, items.size);
        ledger->pages[page].count = (uint32_t)count;
        for (size_t i = 1; i < count; i++)
            in->damaged |= *item_at(ledger, page, i - 1) >= *item_at(ledger, page, i);
    }
}

void ledger_empty(struct pe *pe, struct ledger *ledger)
{
    for (enum page page = 0; page < PAGES; page++) {
        struct ledger_page *items = &ledger->pages[page];
        pool_free(&pe->pool, items->items, items->capacity * ITEM_SIZES[page]);
        *items = (struct ledger_page){0};
    }
}

static void free_ledger(struct pe *pe, struct ledger *ledger)
{
    ledger_empty(pe, ledger);
    pool_free(&pe->pool, ledger, sizeof *ledger);
}

void ledger_drop(struct pe *pe, const struct lp *lp)
{
    struct ledger *ledger = map_remove(&shard_of(pe, lp)->ledgers, lp->id);
    if (ledger)
        free_ledger(pe, ledger);
}

void ledgers_drop_all(struct pe *pe)
{
    assert(!pe->services->kp_shards);
    struct map *ledgers = &pe->services->shard.ledgers;
    size_t cursor = 0;
    for (struct ledger *ledger; (ledger = map_next(ledgers, &cursor));)
        free_ledger(pe, ledger);
    map_destroy(ledgers);
}

void measure_add(struct measure *measure, double value, double weight)
{
    measure->min = MIN(measure->min, value);
    measure->max = MAX(measure->max, value);
    measure->remainder += add_with_remainder(&measure->sum, value * weight);
}

double measure_sum(const struct measure *measure)
{
    return isfinite(measure->sum) ? measure->sum + measure->remainder : measure->sum;
}
