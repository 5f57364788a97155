#include "services/tallies.h"

#include "base/memory.h"
#include "services/services.h"

#include <math.h>
#include <stdlib.h>

static struct tally *look_up(const struct tallies *tallies, const char *name)
{
    struct tally *tally = map_get(&tallies->by_hash, hash_text(name));
    while (tally && strcmp(tally->name, name) != 0)
        tally = tally->same_hash;
    return tally;
}

/* A name is nearly always a literal. It may be a buffer that is used again, so it is compared. */
static struct tally *look_up_often(struct tallies *tallies, const char *name)
{
    struct tally **recent =
        &tallies->recent[(uintptr_t)name * HASH_GOLDEN >> (64 - RECENT_TALLY_BITS)];
    if (unlikely(!*recent || strcmp((*recent)->name, name) != 0))
        *recent = look_up(tallies, name);
    return *recent;
}

const struct tally *tallies_find(const struct tallies *tallies, const char *name)
{
    const struct tally *tally = look_up(tallies, name);
    return tally && tally->count ? tally : NULL;
}

static struct tally *create(struct tallies *tallies, const char *name)
{
    const size_t size = strlen(name) + 1;
    struct tally *tally = must_allocate_zeroed(1, sizeof *tally + size);
    memcpy(tally->name, name, size);
    tally->min = INFINITY;
    tally->max = -INFINITY;
    tally->hash = hash_text(name);
    tally->same_hash = map_get(&tallies->by_hash, tally->hash);
    map_put(&tallies->by_hash, tally->hash, tally);
    tallies->all = array_grow(tallies->all, tallies->count, sizeof(struct tally *));
    return tallies->all[tallies->count++] = tally;
}

static void count_memory(struct tallies *tallies, struct tally *tally)
{
    enum { OVERHEAD = 128 }; /* a usual name, and its share of the tables and the allocator's own */
    const size_t bytes = sizeof *tally + OVERHEAD +
                         (tally->sum.size + tally->squares.size) * sizeof *tally->sum.digits +
                         tally->histogram.capacity * sizeof(struct bin);
    if (unlikely(bytes != tally->bytes) && tallies->memory)
        *tallies->memory += bytes - tally->bytes;
    tally->bytes = bytes;
}

static NOINLINE void add_for_lp(struct pe *pe, struct lp *lp, uint64_t hash, double value)
{
    bool is_new;
    struct measure *own = ledger_item(pe, ledger_of(pe, lp), PAGE_TALLIES, hash, &is_new);
    if (is_new)
        own->min = own->max = value;
    own->count++;
    measure_add(own, value, 1);
}

static void add(struct pe *pe, struct lp *lp, struct tally *tally, double value, bool binned)
{
    tally->count++;
    tally->min = MIN(tally->min, value);
    tally->max = MAX(tally->max, value);
    exact_sum_add(&tally->sum, value);
    exact_sum_add_square(&tally->squares, value);
    if (binned)
        histogram_add(&tally->histogram, histogram_bin_of(value), 1);
    count_memory(&pe->services->tallies, tally);
    if (unlikely(pe->services->measuring.per_lp) && lp->id < pe->lp_table.total)
        add_for_lp(pe, lp, tally->hash, value);
}

struct tally_effect {
    struct effect effect;
    struct tally *tally;
    double value;
    bool binned;
};

static void commit_value(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct tally_effect *noted = (struct tally_effect *)effect;
    add(pe, record->event->receiver, noted->tally, noted->value, noted->binned);
}

static const struct effect_kind TALLIED = {sizeof(struct tally_effect), .commit = commit_value};

static void count_value(ebb_lp *lp, const char *name, double value, bool binned)
{
    struct pe *pe = lp->pe;
    struct tally *tally = name ? look_up_often(&pe->services->tallies, name) : NULL;
    if (!tally && (!name || !*name || strlen(name) > NAME_LIMIT)) {
        ebb_fail(lp, "a tally needs a name of 1 to %d bytes", NAME_LIMIT);
        return;
    }
    if (isnan(value)) {
        ebb_fail(lp, "the value for tally '%s' is not a number", name);
        return;
    }
    if (unlikely(pe->call_log))
        call_log_add(pe->call_log, (struct logged_call){CALL_TALLY, 0, value, strlen(name)}, name);
    if (lp->now < pe->services->measuring.warmup)
        return;
    if (!tally) {
        tally = create(&pe->services->tallies, name);
        pe->keeps_statistics = true;
    }
    value += 0.0; /* or the minimum of 0 and -0 would depend on their order */
    if (!lp->record) {
        add(pe, lp->data, tally, value, binned);
        return;
    }
    struct tally_effect *noted = record_add_effect(lp->record, &pe->pool, &TALLIED, sizeof *noted);
    *noted = (struct tally_effect){noted->effect, tally, value, binned};
}

void ebb_tally(ebb_lp *lp, const char *name, double value)
{
    if (handler_may_report(lp, __func__))
        count_value(lp, name, value, false);
}

void ebb_histogram(ebb_lp *lp, const char *name, double value)
{
    if (handler_may_report(lp, __func__))
        count_value(lp, name, value, true);
}

static double percentile(const struct tally *tally, const char *digits)
{
    char *end;
    const double percent = strtod(digits, &end);
    if (end == digits || *end || !(percent >= 0 && percent <= 100) || !tally->histogram.count)
        return NAN;
    const double value = histogram_quantile(&tally->histogram, percent);
    return percent == 100 ? tally->max : CLAMP(value, tally->min, tally->max);
}

double tally_statistic(const struct tally *tally, const char *statistic)
{
    if (!strcmp(statistic, "count"))
        return tally ? (double)tally->count : 0;
    if (!strcmp(statistic, "sum"))
        return tally ? exact_sum_value(&tally->sum) : 0;
    if (!tally)
        return NAN;
    if (!strcmp(statistic, "mean"))
        return exact_sum_value(&tally->sum) / (double)tally->count;
    if (!strcmp(statistic, "stddev"))
        return exact_deviation(&tally->sum, &tally->squares, tally->count);
    if (!strcmp(statistic, "min"))
        return tally->min;
    if (!strcmp(statistic, "max"))
        return tally->max;
    return statistic[0] == 'p' ? percentile(tally, statistic + 1) : NAN;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct tally *const *)a)->name, (*(struct tally *const *)b)->name);
}

void tallies_pack(struct tallies *tallies, struct buffer *out)
{
    if (tallies->count)
        qsort(tallies->all, tallies->count, sizeof(struct tally *), compare_names);
    for (size_t i = 0; i < tallies->count; i++) {
        const struct tally *tally = tallies->all[i];
        if (!tally->count)
            continue;
        put_word(out, 0); /* where checkpoint format 1 has the size of the name */
        put_text(out, tally->name);
        put_word(out, tally->count);
        put_real(out, tally->min);
        put_real(out, tally->max);
        exact_sum_pack(&tally->sum, out);
        exact_sum_pack(&tally->squares, out);
        const size_t start = start_field(out);
        histogram_list(&tally->histogram, out);
        end_field(out, start);
    }
}

static struct tally *absorb_extent(struct tallies *tallies, const char *name, struct decoder *in)
{
    struct tally *tally = look_up(tallies, name);
    if (!tally)
        tally = create(tallies, name);
    tally->count += get_word(in);
    const double min = get_real(in), max = get_real(in);
    tally->min = MIN(tally->min, min);
    tally->max = MAX(tally->max, max);
    return tally;
}

static bool absorb_bins(struct tallies *tallies, struct tally *tally, struct field packed)
{
    struct decoder in = decoder_of(packed);
    while (in.left && !in.damaged) {
        const uint64_t number = get_word(&in), count = get_word(&in);
        in.damaged |= number >= HISTOGRAM_BINS || !count;
        if (!in.damaged)
            histogram_add(&tally->histogram, number, count);
    }
    count_memory(tallies, tally);
    return !in.damaged;
}

static bool absorb_tally(struct tallies *tallies, struct decoder *in)
{
    const char *name = get_text(in);
    if (!name)
        return false;
    struct tally *tally = absorb_extent(tallies, name, in);
    exact_sum_absorb(&tally->sum, in);
    exact_sum_absorb(&tally->squares, in);
    return absorb_bins(tallies, tally, get_field(in));
}

/* After the size of the name come that of the bins, the extent, the sum, the name and the bins. */
static bool absorb_format_1(struct tallies *tallies, uint64_t name_size, struct decoder *in)
{
    enum { FIGURES_SIZE = (3 + 69) * sizeof(uint64_t) };
    const uint64_t bins_size = get_word(in);
    struct decoder figures = decoder_of(get_bytes(in, FIGURES_SIZE));
    const struct field name = get_bytes(in, name_size), bins = get_bytes(in, bins_size);
    if (in->damaged || name.bytes[name.size - 1])
        return false;
    struct tally *tally = absorb_extent(tallies, name.bytes, &figures);
    exact_sum_absorb_format_1(&tally->sum, &figures);
    exact_sum_add(&tally->squares, NAN);
    return absorb_bins(tallies, tally, bins) && !figures.damaged;
}

bool tallies_absorb(struct tallies *tallies, const void *packed, size_t size)
{
    for (struct decoder in = {packed, size, false}; in.left;) {
        const uint64_t name_size = get_word(&in);
        if (!(name_size ? absorb_format_1(tallies, name_size, &in) : absorb_tally(tallies, &in)) ||
            in.damaged)
            return false;
    }
    return true;
}

void tallies_combine(struct buffer *packed, const void *other, size_t size, const void *context)
{
    (void)context;
    struct tallies both = {0};
    tallies_absorb(&both, packed->bytes, packed->size);
    tallies_absorb(&both, other, size);
    buffer_clear(packed);
    tallies_pack(&both, packed);
    tallies_destroy(&both);
}

void tallies_destroy(struct tallies *tallies)
{
    for (size_t i = 0; i < tallies->count; i++) {
        struct tally *tally = tallies->all[i];
        if (tallies->memory)
            *tallies->memory -= tally->bytes;
        exact_sum_destroy(&tally->sum);
        exact_sum_destroy(&tally->squares);
        histogram_destroy(&tally->histogram);
        free(tally);
    }
    free(tallies->all);
    map_destroy(&tallies->by_hash);
    *tallies = (struct tallies){.memory = tallies->memory};
}
