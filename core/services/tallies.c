#include "services/tallies.h"

#include "base/memory.h"
#include "services/services.h"

#include <math.h>
#include <stdlib.h>

enum { NAME_LIMIT = 255 };

static uint64_t hash_name(const char *name)
{
    uint64_t hash = 0;
    for (; *name; name++)
        hash = hash * 31 + (unsigned char)*name;
    return hash;
}

static struct tally *look_up(const struct tallies *tallies, const char *name)
{
    struct tally *tally = map_get(&tallies->by_hash, hash_name(name));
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
    tally->same_hash = map_get(&tallies->by_hash, hash_name(name));
    map_put(&tallies->by_hash, hash_name(name), tally);
    tallies->all = array_grow(tallies->all, tallies->count, sizeof(struct tally *));
    return tallies->all[tallies->count++] = tally;
}

static void add(struct tally *tally, double value, bool binned)
{
    tally->count++;
    tally->min = MIN(tally->min, value);
    tally->max = MAX(tally->max, value);
    exact_sum_add(&tally->sum, value);
    if (binned)
        histogram_add(&tally->histogram, histogram_bin_of(value), 1);
}

struct tally_effect {
    struct effect effect;
    struct tally *tally;
    double value;
    bool binned;
};

static void commit_value(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)pe, (void)record;
    const struct tally_effect *noted = (struct tally_effect *)effect;
    add(noted->tally, noted->value, noted->binned);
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
    if (!tally)
        tally = create(&pe->services->tallies, name);
    value += 0.0; /* or the minimum of 0 and -0 would depend on their order */
    if (!lp->record) {
        add(tally, value, binned);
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
    if (!strcmp(statistic, "min"))
        return tally->min;
    if (!strcmp(statistic, "max"))
        return tally->max;
    return statistic[0] == 'p' ? percentile(tally, statistic + 1) : NAN;
}

/* Followed by the name, padded with NULs to a multiple of 8, and then the bins. */
struct packed_tally {
    uint64_t name_size, bins_size, count;
    double min, max;
    struct exact_sum sum;
};

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct tally *const *)a)->name, (*(struct tally *const *)b)->name);
}

void tallies_pack(struct tallies *tallies, struct buffer *out)
{
    if (tallies->count)
        qsort(tallies->all, tallies->count, sizeof(struct tally *), compare_names);
    struct buffer bins = {0};
    for (size_t i = 0; i < tallies->count; i++) {
        const struct tally *tally = tallies->all[i];
        if (!tally->count)
            continue;
        buffer_clear(&bins);
        histogram_list(&tally->histogram, &bins);
        const size_t length = strlen(tally->name);
        const struct packed_tally packed = {
            round_up(length + 1, 8), bins.size, tally->count, tally->min, tally->max, tally->sum};
        buffer_append(out, &packed, sizeof packed);
        buffer_append(out, tally->name, length);
        buffer_append(out, &(uint64_t){0}, packed.name_size - length);
        buffer_append(out, bins.bytes, bins.size);
    }
    buffer_destroy(&bins);
}

static bool is_whole(const struct packed_tally *packed, size_t room)
{
    if (room < sizeof *packed)
        return false;
    room -= sizeof *packed;
    if (!packed->name_size || packed->name_size % 8 || packed->name_size > room ||
        packed->bins_size % sizeof(struct bin) || packed->bins_size > room - packed->name_size)
        return false;
    return ((const char *)(packed + 1))[packed->name_size - 1] == '\0' &&
           exact_sum_is_valid(&packed->sum);
}

bool tallies_absorb(struct tallies *tallies, const void *packed, size_t size)
{
    for (size_t at = 0; at < size;) {
        const struct packed_tally *other = (const void *)((const char *)packed + at);
        if (!is_whole(other, size - at))
            return false;
        const char *name = (const char *)(other + 1);
        struct tally *tally = look_up(tallies, name);
        if (!tally)
            tally = create(tallies, name);
        tally->count += other->count;
        tally->min = MIN(tally->min, other->min);
        tally->max = MAX(tally->max, other->max);
        exact_sum_merge(&tally->sum, &other->sum);
        const struct bin *bins = (const struct bin *)(name + other->name_size);
        for (size_t i = 0; i < other->bins_size / sizeof *bins; i++)
            histogram_add(&tally->histogram, bins[i].number, bins[i].count);
        at += sizeof *other + other->name_size + other->bins_size;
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
        histogram_destroy(&tallies->all[i]->histogram);
        free(tallies->all[i]);
    }
    free(tallies->all);
    map_destroy(&tallies->by_hash);
    *tallies = (struct tallies){0};
}
