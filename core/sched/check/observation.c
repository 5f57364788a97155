#include "sched/check/observation.h"

#include "base/format.h"

#include <inttypes.h>

enum { BYTES_SHOWN = 16 };

void finding_clear(struct finding *finding)
{
    buffer_clear(&finding->text);
    finding->remedy = NULL;
    finding->place = NULL;
}

void finding_move(struct finding *to, struct finding *from)
{
    const struct finding spare = *to;
    *to = *from;
    *from = spare;
    finding_clear(from);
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
    picture_destroy(&seen->memory);
    buffer_destroy(&seen->message);
    buffer_destroy(&seen->call_log);
}

static void write_bytes(struct buffer *out, const unsigned char *bytes, size_t count)
{
    for (size_t i = 0; i < MIN(count, BYTES_SHOWN); i++)
        buffer_printf(out, " %02x", bytes[i]);
    buffer_printf(out, count > BYTES_SHOWN ? " ..." : "");
}

static void describe_bytes(const void *was, const void *is, size_t start, size_t size,
                           const char *what, struct buffer *out)
{
    const unsigned char *a = was, *b = is;
    size_t differing = 0;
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
}

/* Returns the offset of the first difference, which it describes, or else `size`. */
static size_t compare_bytes(const void *was, const void *is, size_t size, const char *what,
                            struct buffer *out)
{
    if (!size || !memcmp(was, is, size))
        return size;
    size_t start = 0;
    while (((const char *)was)[start] == ((const char *)is)[start])
        start++;
    describe_bytes(was, is, start, size, what, out);
    return start;
}

enum likeness compare_memory(struct picture *was, struct picture *is, struct picture *between,
                             bool uses_malloc, struct finding *finding)
{
    struct difference at;
    const enum likeness likeness = contents_compare(was, is, between, uses_malloc, &at);
    if (likeness == CONTENTS_SAME)
        return likeness;
    const struct piece *piece = at.is ? at.is : at.was;
    finding->place = piece ? piece->span.place + at.offset : NULL;
    if (at.was && at.is)
        describe_bytes(picture_bytes(was, at.was), picture_bytes(is, at.is), at.offset,
                       MIN(at.was->span.size, at.is->span.size),
                       at.was == picture_piece(was, 0) ? "the state"
                       : uses_malloc                   ? "a block of the LP's"
                                                       : "a block from ebb_alloc",
                       &finding->text);
    else if (piece)
        buffer_printf(&finding->text, "the LP's allocations differ: it has %s a block of %zu bytes",
                      at.is ? "gained" : "lost or changed", piece->span.size);
    else
        buffer_printf(&finding->text, "the LP's allocations differ");
    return likeness;
}

bool compare_messages(const struct observation *was, const struct observation *is,
                      const struct event *event, struct finding *finding)
{
    const size_t at = compare_bytes(was->message.bytes, is->message.bytes, event->size,
                                    "the message", &finding->text);
    if (at < event->size)
        finding->place = event->message + at;
    return at == event->size;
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

enum repeat compare_calls(const struct observation *first, const struct observation *again,
                          bool skip_addresses, struct finding *finding)
{
    struct buffer *out = &finding->text;
    if (first->random != again->random) {
        buffer_printf(out, "the number of its draws differs");
        return REPEAT_DIFFERENT;
    }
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
            compare_bytes(a + 1, b + 1, a->size, "a message sent", out) < a->size)
            return REPEAT_OTHER_BYTES;
        if (!alike || memcmp(a + 1, b + 1, a->size) != 0) {
            buffer_printf(out, "it made ");
            describe_call(a, out);
            buffer_printf(out, ", and then ");
            describe_call(b, out);
            return REPEAT_DIFFERENT;
        }
    }
}

bool compare_pointers(struct picture *original, const struct picture *copy, struct finding *finding)
{
    for (size_t p = 0; p < picture_count(copy); p++) {
        const struct piece *piece = picture_piece(copy, p);
        const uintptr_t *words = (const uintptr_t *)picture_bytes(copy, piece);
        for (size_t i = 0; i < piece->span.size / sizeof *words; i++) {
            const struct piece *target = picture_find(original, words[i]);
            if (!target || target == picture_piece(original, 0) ||
                !span_holds(target->span, words[i]))
                continue;
            buffer_printf(&finding->text,
                          "after the unpack handler, byte %zu of %s still points to a block "
                          "of the LP that was packed",
                          i * sizeof *words, p ? "a block" : "the state");
            finding->remedy = "Set every pointer there to a new block from ebb_alloc, or to NULL";
            return false;
        }
    }
    return true;
}
