/* Everything here sorts by an entry's `time` word. To settle a tie, that word is lent to the next
 * part of the key, and given back afterwards. */
#include "queue/sort.h"

enum { SMALL = 12, MOST_SLOT_BITS = 16 };

struct scratch {
    struct entry *spare;
    uint32_t *starts;
};

/* Two to four slots an entry leave few of them out of order, until the slots outgrow the cache. */
static int slot_bits_for(size_t count)
{
    return MIN(65 - __builtin_clzll(count), MOST_SLOT_BITS);
}

size_t sort_scratch_size(size_t count)
{
    return count * sizeof(struct entry) + (sizeof(uint32_t) << slot_bits_for(count | 1));
}

/* `to` may be `from`. Returns whether any two are equal. */
static bool insertion_sort(struct entry *to, const struct entry *from, size_t count)
{
    bool tied = false;
    struct entry greatest = from[0];
    for (size_t i = 1; i < count; i++) {
        /* Most disorder is between neighbours, and is mended without a branch. */
        const struct entry next = from[i];
        const uint64_t swap = -(uint64_t)(next.time < greatest.time);
        const uint64_t time_change = (next.time ^ greatest.time) & swap;
        const ptrdiff_t key_change = ((char *)next.key - (char *)greatest.key) & (ptrdiff_t)swap;
        const struct entry lesser = {greatest.time ^ time_change,
                                     (struct key *)((char *)greatest.key + key_change)};
        tied |= next.time == greatest.time;
        greatest =
            (struct entry){next.time ^ time_change, (struct key *)((char *)next.key - key_change)};

        size_t hole = i - 1;
        if (unlikely(hole && lesser.time <= to[hole - 1].time)) {
            for (; hole && lesser.time < to[hole - 1].time; hole--)
                to[hole] = to[hole - 1];
            tied |= hole && lesser.time == to[hole - 1].time;
        }
        to[hole] = lesser;
    }
    to[count - 1] = greatest;
    return tied;
}

/* Deals the entries into `scratch.spare` by slot. Returns whether any slot is crowded. */
static bool deal(const struct entry *entries, size_t count, struct scratch scratch, uint64_t least,
                 int shift, size_t slots)
{
    memset(scratch.starts, 0, slots * sizeof *scratch.starts);
    uint32_t most = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t in_slot = ++scratch.starts[(entries[i].time - least) >> shift];
        most = MAX(most, in_slot);
    }
    uint32_t start = 0;
    for (size_t slot = 0; slot < slots; slot++) {
        const uint32_t in_slot = scratch.starts[slot];
        scratch.starts[slot] = start;
        start += in_slot;
    }
    for (size_t i = 0; i < count; i++)
        scratch.spare[scratch.starts[(entries[i].time - least) >> shift]++] = entries[i];
    return most > SMALL;
}

/* Returns whether any two are equal. Each level of recursion takes five bits or more. */
static bool sort_by_word(struct entry *entries, size_t count, struct scratch scratch)
{
    if (count <= SMALL)
        return insertion_sort(entries, entries, count);
    uint64_t least = UINT64_MAX, greatest = 0;
    for (size_t i = 0; i < count; i++) {
        least = MIN(least, entries[i].time);
        greatest = MAX(greatest, entries[i].time);
    }
    if (least == greatest)
        return true;

    const int shift = MAX(64 - __builtin_clzll(greatest - least) - slot_bits_for(count), 0);
    if (deal(entries, count, scratch, least, shift, ((greatest - least) >> shift) + 1)) {
        const struct entry *dealt = scratch.spare;
        for (size_t first = 0, end; first < count; first = end) {
            const uint64_t slot = (dealt[first].time - least) >> shift;
            for (end = first + 1; end < count && (dealt[end].time - least) >> shift == slot;)
                end++;
            if (end - first > SMALL)
                sort_by_word(scratch.spare + first, end - first,
                             (struct scratch){entries + first, scratch.starts});
        }
    }
    return insertion_sort(entries, scratch.spare, count);
}

/* For an order that can only compare. */
static void merge_sort(const struct order *order, struct entry *entries, size_t count,
                       struct entry *spare)
{
    if (count < 2)
        return;
    const size_t half = count / 2;
    merge_sort(order, entries, half, spare);
    merge_sort(order, entries + half, count - half, spare);
    memcpy(spare, entries, half * sizeof *spare);
    for (size_t left = 0, right = half, out = 0; left < half; out++)
        if (right < count && key_wins_tie(order, entries[right].key, spare[left].key))
            entries[out] = entries[right++];
        else
            entries[out] = spare[left++];
}

static size_t equal_run(const struct entry *entries, size_t count)
{
    size_t length = 1;
    while (length < count && entries[length].time == entries[0].time)
        length++;
    return length;
}

/* A bucket gives up its newest entry first, so one sender's are nearly always just backwards. */
static void sort_by_count(struct entry *entries, size_t count, struct scratch scratch)
{
    bool backwards = true;
    uint64_t previous = UINT64_MAX;
    for (size_t i = 0; i < count; i++) {
        entries[i].time = entries[i].key->count;
        backwards &= entries[i].time < previous;
        previous = entries[i].time;
    }
    if (!backwards) {
        sort_by_word(entries, count, scratch);
        return;
    }
    for (size_t low = 0, high = count - 1; low < high; low++, high--) {
        const struct entry moved = entries[low];
        entries[low] = entries[high];
        entries[high] = moved;
    }
}

static void sort_ties(const struct order *order, struct entry *entries, size_t count,
                      struct scratch scratch)
{
    if (order->break_tie) {
        merge_sort(order, entries, count, scratch.spare);
        return;
    }
    const uint64_t time = entries[0].time, salt = key_tie_salt(order, double_of(time));
    struct key all = {0};
    for (size_t i = 0; i < count; i++) {
        prefetch(&entries[MIN(i + 32, count - 1)].key->origin);
        entries[i].time = key_tie_order(entries[i].key, salt);
        all.count |= entries[i].key->count;
    }
    if (unlikely(!key_is_plain(&all)))
        merge_sort(order, entries, count, scratch.spare);
    else if (sort_by_word(entries, count, scratch))
        for (size_t first = 0, length; first < count; first += length) {
            length = equal_run(entries + first, count - first);
            if (length > 1)
                sort_by_count(entries + first, length, scratch);
        }
    for (size_t i = 0; i < count; i++)
        entries[i].time = time;
}

void sort_entries(const struct order *order, struct entry *entries, size_t count, void *scratch)
{
    const struct scratch parts = {scratch, (uint32_t *)((struct entry *)scratch + count)};
    if (!count || !sort_by_word(entries, count, parts))
        return;
    for (size_t first = 0, length; first < count; first += length) {
        length = equal_run(entries + first, count - first);
        if (length > 1)
            sort_ties(order, entries + first, length, parts);
    }
}
