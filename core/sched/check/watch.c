#include "sched/check/watch.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum {
    CREDIT_PER_LOOK = 2048,
    COST_OF_AREA = 128, /* a cache miss or two, as so many bytes compared */
    LINE = 128,
};

/* The address sanitizer would object to the gaps that it leaves between a model's variables. */
#ifdef ADDRESS_SANITIZER
#define UNCHECKED __attribute__((no_sanitize_address)) NOINLINE
static UNCHECKED bool equal(const unsigned char *a, const unsigned char *b, size_t size)
{
    unsigned char difference = 0;
    for (size_t i = 0; i < size; i++)
        difference |= a[i] ^ b[i];
    return !difference;
}

static UNCHECKED void copy_bytes(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = ((const char *)from)[i];
}
#else
#define UNCHECKED
#define equal(a, b, size) (memcmp(a, b, size) == 0)
#define copy_bytes memcpy
#endif

void watch_clear(struct watch *watch)
{
    for (size_t i = 0; i < watch->area_count; i++) {
        struct area *area = &watch->areas[i];
        /* A block that was freed has emptied its span, and its link has gone with it. */
        if (area->link && area->span.size)
            *area->link = NULL;
        free(area->copy);
        free(area->changed);
    }
    free(watch->areas);
    *watch = (struct watch){.credit = watch->credit};
}

void watch_add(struct watch *watch, struct span span, enum area_kind kind, struct span **link)
{
    if (!span.size)
        return;
    watch->areas = array_grow(watch->areas, watch->area_count, sizeof *watch->areas);
    watch->areas[watch->area_count++] = (struct area){span, kind, .link = link};
}

static int compare_areas(const void *first, const void *second)
{
    const struct span a = ((const struct area *)first)->span,
                      b = ((const struct area *)second)->span;
    return ((uintptr_t)a.place > (uintptr_t)b.place) - ((uintptr_t)a.place < (uintptr_t)b.place);
}

bool watch_start(struct watch *watch, size_t room)
{
    bool all_fit = watch->is_current = true;
    if (watch->area_count)
        qsort(watch->areas, watch->area_count, sizeof *watch->areas, compare_areas);
    for (size_t i = 0; i < watch->area_count; i++) {
        struct area *area = &watch->areas[i];
        if (area->link)
            *area->link = &area->span;
        if ((size_t)watch->cost + area->span.size > room) {
            all_fit = false;
            continue;
        }
        area->copy = must_allocate(area->span.size);
        copy_bytes(area->copy, area->span.place, area->span.size);
        watch->cost += (int64_t)area->span.size + COST_OF_AREA;
    }
    return all_fit;
}

static bool is_hot(const struct watch *watch, const struct area *area, size_t start)
{
    for (size_t i = 0; i < MIN(watch->hot_count, HOT_LINES); i++)
        if (watch->hot[i].area == area && watch->hot[i].start == start)
            return true;
    return false;
}

void watch_make_hot(struct watch *watch, struct area *area, const unsigned char *place)
{
    const size_t start = (size_t)(place - area->span.place) / LINE * LINE;
    if (area->copy && !is_hot(watch, area, start))
        watch->hot[watch->hot_count++ % HOT_LINES] = (struct hot_line){area, start};
}

struct area *watch_find(const struct watch *watch, const unsigned char *place)
{
    struct area *area = watch->areas;
    for (size_t count = watch->area_count; count > 1; count -= count / 2)
        if ((uintptr_t)area[count / 2].span.place <= (uintptr_t)place)
            area += count / 2;
    return area && span_holds(area->span, (uintptr_t)place) ? area : NULL;
}

static int badness(const struct area *area, bool is_repeated)
{
    return 2 * is_repeated + (area->kind != AREA_STATICS);
}

static UNCHECKED void note_line(struct area *area, size_t start, size_t size, struct change *change)
{
    if (!area->changed)
        area->changed = must_allocate_zeroed(area->span.size, 1);
    for (size_t i = start; i < start + size; i++) {
        if (area->span.place[i] == area->copy[i])
            continue;
        const bool is_repeated = area->changed[i];
        area->changed[i] = 1;
        if (change->place &&
            badness(area, is_repeated) <= badness(change->area, change->is_repeated))
            continue;
        *change = (struct change){area->span.place + i, area, .is_repeated = is_repeated};
        copy_bytes(&change->word, area->span.place + i / 8 * 8,
                   MIN(8, area->span.size - i / 8 * 8));
    }
}

static void look_at_line(struct watch *watch, struct hot_line line, struct change *change)
{
    struct area *area = line.area;
    const size_t size = MIN(LINE, area->span.size - MIN(line.start, area->span.size));
    unsigned char *real = area->span.place + line.start, *known = area->copy + line.start;
    if (equal(real, known, size))
        return;
    const unsigned char *before = change->place;
    note_line(area, line.start, size, change);
    if (change->place != before)
        change->is_recent = watch->is_current || is_hot(watch, area, line.start);
    copy_bytes(known, real, size);
}

static void look_at_all(struct watch *watch, struct change *change)
{
    watch->credit -= watch->cost;
    for (size_t i = 0; i < watch->area_count; i++) {
        struct area *area = &watch->areas[i];
        if (area->copy && !equal(area->span.place, area->copy, area->span.size))
            for (size_t start = 0; start < area->span.size; start += LINE)
                look_at_line(watch, (struct hot_line){area, start}, change);
    }
}

struct change watch_look(struct watch *watch)
{
    struct change change = {0};
    watch->credit += CREDIT_PER_LOOK;
    const bool is_whole = watch->must_look || watch->credit >= watch->cost;
    if (is_whole)
        look_at_all(watch, &change);
    for (size_t i = 0; !is_whole && i < MIN(watch->hot_count, HOT_LINES); i++)
        look_at_line(watch, watch->hot[i], &change);
    if (change.place)
        watch_make_hot(watch, change.area, change.place);
    watch->is_current = is_whole;
    watch->must_look = false;
    return change;
}
