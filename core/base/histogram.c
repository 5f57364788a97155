#include "base/histogram.h"

#include "base/hash.h"
#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A bin is the top bits of the double: its sign, its exponent and some of its fraction. */
enum { ZERO_BIN = HISTOGRAM_BINS / 2, DROPPED_BITS = 52 - HISTOGRAM_FRACTION_BITS };

uint64_t histogram_bin_of(double value)
{
    const uint64_t magnitude = bits_of(fabs(value)) >> DROPPED_BITS;
    return value < 0 ? ZERO_BIN - 1 - magnitude : ZERO_BIN + magnitude;
}

double histogram_value_of(uint64_t bin)
{
    return bin < ZERO_BIN ? -double_of((ZERO_BIN - 1 - bin) << DROPPED_BITS)
                          : double_of((bin - ZERO_BIN) << DROPPED_BITS);
}

static struct bin *slot_for(const struct histogram *histogram, uint64_t bin)
{
    size_t i = (bin * HASH_GOLDEN >> 32) * histogram->capacity >> 32;
    while (histogram->slots[i].count && histogram->slots[i].number != bin)
        i = (i + 1) & (histogram->capacity - 1);
    return &histogram->slots[i];
}

static NOINLINE void grow(struct histogram *histogram)
{
    const struct histogram old = *histogram;
    histogram->capacity = MAX(2 * old.capacity, 4);
    histogram->slots = must_allocate_zeroed(histogram->capacity, sizeof *old.slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].count)
            *slot_for(histogram, old.slots[i].number) = old.slots[i];
    free(old.slots);
}

void histogram_add(struct histogram *histogram, uint64_t bin, uint64_t count)
{
    if (unlikely(histogram->used >= histogram->capacity / 4 * 3))
        grow(histogram);
    struct bin *slot = slot_for(histogram, bin);
    histogram->used += !slot->count;
    *slot = (struct bin){bin, slot->count + count};
    histogram->count += count;
}

static int compare_bins(const void *first, const void *second)
{
    const struct bin *a = first, *b = second;
    return (a->number > b->number) - (a->number < b->number);
}

void histogram_list(const struct histogram *histogram, struct buffer *bins)
{
    const size_t start = bins->size;
    for (size_t i = 0; i < histogram->capacity; i++)
        if (histogram->slots[i].count)
            buffer_append(bins, &histogram->slots[i], sizeof(struct bin));
    if (bins->size > start)
        qsort(bins->bytes + start, (bins->size - start) / sizeof(struct bin), sizeof(struct bin),
              compare_bins);
}

double histogram_quantile(const struct histogram *histogram, double percent)
{
    struct buffer list = {0};
    histogram_list(histogram, &list);
    const struct bin *bins = (const struct bin *)list.bytes;
    const double wanted = percent * (double)histogram->count / 100;
    double value = NAN;
    uint64_t reached = 0;
    for (size_t i = 0; i < list.size / sizeof *bins && (!i || (double)reached < wanted); i++) {
        reached += bins[i].count;
        value = histogram_value_of(bins[i].number);
    }
    buffer_destroy(&list);
    return value;
}

void histogram_destroy(struct histogram *histogram)
{
    free(histogram->slots);
    *histogram = (struct histogram){0};
}
