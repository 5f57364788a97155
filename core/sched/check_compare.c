#include "sched/check_compare.h"

#include "base/format.h"

#include <inttypes.h>
#include <stdlib.h>

/* Copying more of the shared data than this for every event would make the check too slow. */
enum { BYTES_SHOWN = 16, SHARED_BYTES_WATCHED = 1024 };

void observe(struct observation *seen, const struct pe *pe, const struct event *event,
             const struct buffer *call_log)
{
    buffer_clear(&seen->snapshot);
    snapshot_take(pe, event->receiver, BY_BLOCK,
                  buffer_extend(&seen->snapshot, snapshot_size(pe, event->receiver, BY_BLOCK)));
    buffer_set(&seen->message, event->message, event->size);
    buffer_set(&seen->shared, pe->running.shared,
               MIN(pe->services->shared_size, SHARED_BYTES_WATCHED));
    buffer_set(&seen->call_log, call_log ? call_log->bytes : NULL, call_log ? call_log->size : 0);
    seen->random = event->receiver->random;
    seen->bits = event->bits;
}

static const struct logged_call *logged_call_at(const struct observation *seen,
                                                const struct logged_call *call)
{
    const char *at = call ? (const char *)logged_call_after(call) : seen->call_log.bytes;
    return seen->call_log.size && at < seen->call_log.bytes + seen->call_log.size
               ? (const struct logged_call *)at
               : NULL;
}

bool observation_has_failed(const struct observation *seen)
{
    for (const struct logged_call *call = NULL; (call = logged_call_at(seen, call));)
        if (call->kind == CALL_FAIL)
            return true;
    return false;
}

void observation_destroy(struct observation *seen)
{
    buffer_destroy(&seen->snapshot);
    buffer_destroy(&seen->message);
    buffer_destroy(&seen->shared);
    buffer_destroy(&seen->call_log);
}

static void write_bytes(struct buffer *out, const unsigned char *bytes, size_t count)
{
    for (size_t i = 0; i < MIN(count, BYTES_SHOWN); i++)
        buffer_printf(out, " %02x", bytes[i]);
    buffer_printf(out, count > BYTES_SHOWN ? " ..." : "");
}

/* Describes the first stretch that differs, if there is one. */
static bool same_bytes(const void *first, const void *second, size_t size, const char *what,
                       struct buffer *out)
{
    if (!size || !memcmp(first, second, size))
        return true;
    const unsigned char *a = first, *b = second;
    size_t start = 0, differing = 0;
    while (a[start] == b[start])
        start++;
    size_t end = start + 1;
    for (size_t i = start; i < size; i++)
        if (a[i] != b[i]) {
            differing++;
            end = i < end + 8 && i < start + BYTES_SHOWN ? i + 1 : end;
        }
    if (end - start == 1)
        buffer_printf(out, "byte %zu of %s was", start, what);
    else
        buffer_printf(out, "bytes %zu to %zu of %s were", start, end - 1, what);
    write_bytes(out, a + start, end - start);
    buffer_printf(out, ", and then");
    write_bytes(out, b + start, end - start);
    if (differing > end - start)
        buffer_printf(out, " (%zu bytes differ in all)", differing);
    return false;
}

static const struct region *region_at(const struct buffer *snapshot, const struct region *region)
{
    const char *at = region ? (const char *)region_after(region) : snapshot->bytes;
    return at < snapshot->bytes + snapshot->size ? (const struct region *)at : NULL;
}

/* Undoing a free can move a block in the list, but most are still right after the `last` found. */
static const struct region *find_region(const struct buffer *snapshot, const struct region *wanted,
                                        const struct region *last)
{
    for (int lap = 0; lap < 2; lap++, last = NULL)
        for (const struct region *region = last; (region = region_at(snapshot, region));)
            if (region->place == wanted->place && region->size == wanted->size)
                return region;
    return NULL;
}

static bool same_memory(const struct observation *a, const struct observation *b,
                        struct buffer *out)
{
    bool same_blocks = a->snapshot.size == b->snapshot.size;
    const struct region *twin = NULL;
    for (const struct region *region = NULL;
         same_blocks && (region = region_at(&a->snapshot, region));) {
        const char *what = twin ? "a block from ebb_alloc" : "the state";
        twin = find_region(&b->snapshot, region, twin);
        same_blocks = twin;
        if (twin && !same_bytes(region + 1, twin + 1, region->size, what, out))
            return false;
    }
    if (!same_blocks)
        buffer_printf(out, "the LP's allocations differ");
    return same_blocks &&
           same_bytes(a->message.bytes, b->message.bytes, a->message.size, "the message", out);
}

bool compare_undone(const struct observation *before, const struct observation *undone,
                    bool saves_state, struct buffer *finding)
{
    buffer_printf(finding, "a handler changed the shared data: ");
    if (!same_bytes(before->shared.bytes, undone->shared.bytes, before->shared.size, "it",
                    finding)) {
        buffer_printf(finding, ". Change it only in a pause, or move it into an LP's state");
        return false;
    }
    buffer_clear(finding);
    buffer_printf(finding, saves_state ? "coasting forward did not rebuild the state: "
                                       : "the reverse handler did not undo the event: ");
    if (same_memory(before, undone, finding)) {
        buffer_clear(finding);
        return true;
    }
    buffer_printf(finding, saves_state
                               ? ". The forward handler must depend only on its state, its message "
                                 "and its draws"
                               : ". Undo that in reverse, or call EBB_SAVE before forward changes "
                                 "it, or leave reverse out and the kernel saves the state");
    return false;
}

static void describe_call(const struct logged_call *call, struct buffer *out)
{
    const int shown = call ? (int)MIN(strnlen((const char *)(call + 1), call->size), 60) : 0;
    if (!call)
        buffer_printf(out, "nothing");
    else if (call->kind == CALL_SEND)
        buffer_printf(out, "a send of %zu bytes to LP %" PRIu64 " with delay %s", call->size,
                      call->target, format_real(call->value).text);
    else if (call->kind == CALL_TIMER)
        buffer_printf(out, "a change of timer %" PRIu64, call->target);
    else if (call->kind == CALL_TALLY)
        buffer_printf(out, "%s for tally '%.*s'", format_real(call->value).text, shown,
                      (const char *)(call + 1));
    else if (call->kind == CALL_PRINT)
        buffer_printf(out, "the text '%.*s'",
                      MIN(shown, (int)strcspn((const char *)(call + 1), "\n")),
                      (const char *)(call + 1));
    else
        buffer_printf(out, "a failure");
}

/* A process's addresses have nothing in their top two bytes, and something in the next. */
static bool differ_only_in_addresses(const struct logged_call *a, const struct logged_call *b)
{
    const uint64_t *first = (const uint64_t *)(a + 1), *second = (const uint64_t *)(b + 1);
    for (size_t i = 0; i < round_up(a->size, 8) / 8; i++)
        if (first[i] != second[i] && (first[i] >> 40) - 1 >= 0xff)
            return false;
    return true;
}

static enum repeat compare_calls(const struct observation *first, const struct observation *again,
                                 bool skip_addresses, struct buffer *out)
{
    for (const struct logged_call *a = NULL, *b = NULL;;) {
        a = logged_call_at(first, a);
        b = logged_call_at(again, b);
        if (!a && !b)
            return REPEAT_SAME;
        const bool alike = a && b && a->kind == b->kind && a->target == b->target &&
                           a->value == b->value && a->size == b->size;
        if (alike && a->kind == CALL_SEND && skip_addresses && differ_only_in_addresses(a, b))
            continue;
        if (alike && a->kind == CALL_SEND &&
            !same_bytes(a + 1, b + 1, a->size, "a message sent", out))
            return REPEAT_SENT_OTHER_BYTES;
        if (!alike || memcmp(a + 1, b + 1, a->size) != 0) {
            buffer_printf(out, "it made ");
            describe_call(a, out);
            buffer_printf(out, ", and then ");
            describe_call(b, out);
            return REPEAT_DIFFERENT;
        }
    }
}

enum repeat compare_repeated(const struct observation *first, const struct observation *again,
                             struct buffer *finding)
{
    buffer_printf(finding, "the forward handler gave two results for one input: ");
    enum repeat verdict = REPEAT_DIFFERENT;
    if (first->random != again->random)
        buffer_printf(finding, "the number of its draws differs");
    else if (first->bits != again->bits)
        buffer_printf(finding, "its bits were %#x, and then %#x", first->bits, again->bits);
    else if (same_memory(first, again, finding))
        verdict = compare_calls(first, again, false, finding);
    buffer_printf(finding, ". It must use only its state, its message, the shared data and ebb's "
                           "draws: no static or global variable, rand(), clock, malloc() or "
                           "uninitialised memory");
    return verdict;
}

struct span {
    uintptr_t start, end;
};

/* Spans that overlap count as equal, so a search for one byte finds the span that holds it. */
static int compare_spans(const void *first, const void *second)
{
    const struct span *a = first, *b = second;
    return (a->start >= b->end) - (b->start >= a->end);
}

/* Leaves out the first region of the snapshot, which is the state that the copy shares. */
static size_t list_blocks(const struct buffer *snapshot, struct buffer *spans)
{
    for (const struct region *region = region_at(snapshot, NULL);
         (region = region_at(snapshot, region));) {
        const struct span span = {(uintptr_t)region->place,
                                  (uintptr_t)region->place + region->size};
        if (region->size)
            buffer_append(spans, &span, sizeof span);
    }
    return spans->size / sizeof(struct span);
}

static bool points_into_none(const struct buffer *snapshot, const struct span *blocks, size_t count,
                             struct buffer *finding)
{
    const char *what = "the state";
    for (const struct region *region = NULL; (region = region_at(snapshot, region));
         what = "a block")
        for (size_t i = 0; i < region->size / sizeof(uintptr_t); i++) {
            const uintptr_t word = ((const uintptr_t *)(region + 1))[i];
            const struct span byte = {word, word + 1};
            if (word < blocks[0].start || word >= blocks[count - 1].end ||
                !bsearch(&byte, blocks, count, sizeof byte, compare_spans))
                continue;
            buffer_printf(finding,
                          "after the unpack handler, byte %zu of %s still points to a block "
                          "of the LP that was packed. Set every pointer there to a new block from "
                          "ebb_alloc, or to NULL",
                          i * sizeof word, what);
            return false;
        }
    return true;
}

bool compare_pointers(const struct observation *original, const struct observation *copy,
                      struct buffer *finding)
{
    struct buffer spans = {0};
    const size_t count = list_blocks(&original->snapshot, &spans);
    if (!count)
        return true;
    struct span *blocks = (struct span *)spans.bytes;
    qsort(blocks, count, sizeof *blocks, compare_spans);
    const bool sound = points_into_none(&copy->snapshot, blocks, count, finding);
    buffer_destroy(&spans);
    return sound;
}

bool compare_unpacked(const struct observation *original, const struct observation *copy,
                      struct buffer *finding)
{
    buffer_printf(finding, "the LP behaves differently once it is packed and unpacked: ");
    const bool same_draws = original->random == copy->random;
    if (!same_draws)
        buffer_printf(finding, "the number of its draws differs");
    /* The copy's blocks have other addresses, and what they leave on the stack can reach padding.
     */
    const bool same = same_draws && compare_calls(original, copy, true, finding) == REPEAT_SAME;
    buffer_printf(finding, ". The pack handler must write all that the state's pointers reach");
    return same;
}
