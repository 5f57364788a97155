#include "sched/check_compare.h"

#include "base/format.h"

#include <inttypes.h>
#include <stdlib.h>

/* Copying more of the shared data than this for every event would make the check too slow. */
enum { BYTES_SHOWN = 16, SHARED_BYTES_WATCHED = 1024 };

void observe(struct observation *seen, const struct pe *pe, const struct event *event,
             const struct buffer *transcript)
{
    buffer_clear(&seen->image);
    image_take(pe, event->receiver, buffer_extend(&seen->image, image_size(pe, event->receiver)));
    buffer_set(&seen->message, event->message, event->size);
    buffer_set(&seen->shared, pe->running.shared, MIN(pe->shared_size, SHARED_BYTES_WATCHED));
    buffer_set(&seen->transcript, transcript ? transcript->bytes : NULL,
               transcript ? transcript->size : 0);
    seen->random = event->receiver->random;
    seen->bits = event->bits;
}

static const struct deed *deed_at(const struct observation *seen, const struct deed *deed)
{
    const char *at = deed ? (const char *)deed_after(deed) : seen->transcript.bytes;
    return seen->transcript.size && at < seen->transcript.bytes + seen->transcript.size
               ? (const struct deed *)at
               : NULL;
}

bool observation_has_failed(const struct observation *seen)
{
    for (const struct deed *deed = NULL; (deed = deed_at(seen, deed));)
        if (deed->kind == DEED_FAIL)
            return true;
    return false;
}

void observation_destroy(struct observation *seen)
{
    buffer_destroy(&seen->image);
    buffer_destroy(&seen->message);
    buffer_destroy(&seen->shared);
    buffer_destroy(&seen->transcript);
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

static const struct part *part_at(const struct buffer *image, const struct part *part)
{
    const char *at = part ? (const char *)part_after(part) : image->bytes;
    return at < image->bytes + image->size ? (const struct part *)at : NULL;
}

/* Undoing a free can move a block in the list, but most are still right after the `last` found. */
static const struct part *find_part(const struct buffer *image, const struct part *wanted,
                                    const struct part *last)
{
    for (int lap = 0; lap < 2; lap++, last = NULL)
        for (const struct part *part = last; (part = part_at(image, part));)
            if (part->place == wanted->place && part->size == wanted->size)
                return part;
    return NULL;
}

static bool same_memory(const struct observation *a, const struct observation *b,
                        struct buffer *out)
{
    bool same_blocks = a->image.size == b->image.size;
    const struct part *twin = NULL;
    for (const struct part *part = NULL; same_blocks && (part = part_at(&a->image, part));) {
        const char *what = twin ? "a block from ebb_alloc" : "the state";
        twin = find_part(&b->image, part, twin);
        same_blocks = twin;
        if (twin && !same_bytes(part + 1, twin + 1, part->size, what, out))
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

static void describe_deed(const struct deed *deed, struct buffer *out)
{
    const int shown = deed ? (int)MIN(strnlen((const char *)(deed + 1), deed->size), 60) : 0;
    if (!deed)
        buffer_printf(out, "nothing");
    else if (deed->kind == DEED_SEND)
        buffer_printf(out, "a send of %zu bytes to LP %" PRIu64 " with delay %s", deed->size,
                      deed->target, format_real(deed->value).text);
    else if (deed->kind == DEED_TIMER)
        buffer_printf(out, "a change of timer %" PRIu64, deed->target);
    else if (deed->kind == DEED_TALLY)
        buffer_printf(out, "%s for tally '%.*s'", format_real(deed->value).text, shown,
                      (const char *)(deed + 1));
    else if (deed->kind == DEED_PRINT)
        buffer_printf(out, "the text '%.*s'",
                      MIN(shown, (int)strcspn((const char *)(deed + 1), "\n")),
                      (const char *)(deed + 1));
    else
        buffer_printf(out, "a failure");
}

/* A process's addresses have nothing in their top two bytes, and something in the next. */
static bool differ_only_in_addresses(const struct deed *a, const struct deed *b)
{
    const uint64_t *first = (const uint64_t *)(a + 1), *second = (const uint64_t *)(b + 1);
    for (size_t i = 0; i < round_up(a->size, 8) / 8; i++)
        if (first[i] != second[i] && (first[i] >> 40) - 1 >= 0xff)
            return false;
    return true;
}

static enum repeat compare_deeds(const struct observation *first, const struct observation *again,
                                 bool skip_addresses, struct buffer *out)
{
    for (const struct deed *a = NULL, *b = NULL;;) {
        a = deed_at(first, a);
        b = deed_at(again, b);
        if (!a && !b)
            return REPEAT_SAME;
        const bool alike = a && b && a->kind == b->kind && a->target == b->target &&
                           a->value == b->value && a->size == b->size;
        if (alike && a->kind == DEED_SEND && skip_addresses && differ_only_in_addresses(a, b))
            continue;
        if (alike && a->kind == DEED_SEND &&
            !same_bytes(a + 1, b + 1, a->size, "a message sent", out))
            return REPEAT_SENT_OTHER_BYTES;
        if (!alike || memcmp(a + 1, b + 1, a->size) != 0) {
            buffer_printf(out, "it made ");
            describe_deed(a, out);
            buffer_printf(out, ", and then ");
            describe_deed(b, out);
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
        verdict = compare_deeds(first, again, false, finding);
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

/* Leaves out the first part of the image, which is the state that the copy shares. */
static size_t list_blocks(const struct buffer *image, struct buffer *spans)
{
    for (const struct part *part = part_at(image, NULL); (part = part_at(image, part));) {
        const struct span span = {(uintptr_t)part->place, (uintptr_t)part->place + part->size};
        if (part->size)
            buffer_append(spans, &span, sizeof span);
    }
    return spans->size / sizeof(struct span);
}

static bool points_into_none(const struct buffer *image, const struct span *blocks, size_t count,
                             struct buffer *finding)
{
    const char *what = "the state";
    for (const struct part *part = NULL; (part = part_at(image, part)); what = "a block")
        for (size_t i = 0; i < part->size / sizeof(uintptr_t); i++) {
            const uintptr_t word = ((const uintptr_t *)(part + 1))[i];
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
    const size_t count = list_blocks(&original->image, &spans);
    if (!count)
        return true;
    struct span *blocks = (struct span *)spans.bytes;
    qsort(blocks, count, sizeof *blocks, compare_spans);
    const bool sound = points_into_none(&copy->image, blocks, count, finding);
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
    const bool same = same_draws && compare_deeds(original, copy, true, finding) == REPEAT_SAME;
    buffer_printf(finding, ". The pack handler must write all that the state's pointers reach");
    return same;
}
