/* ROSS's memory, clocks and hex dump. */
#include "base/host.h"
#include "base/memory.h"
#include "ross/shim.h"

#include <ctype.h>

enum { ARENA = 4 << 20, ALIGNMENT = 16, BYTES_A_ROW = 16 };

static char *uncut;
static size_t left, allocated;

/* From arenas, so that LPs lie close together, on huge pages. */
void *shim_allocate(size_t size)
{
    size = round_up(MAX(size, 1), ALIGNMENT);
    allocated += size;
    if (size > ARENA / 16)
        return pages_map(size);
    if (size > left)
        uncut = pages_map(left = ARENA);
    left -= size;
    uncut += size;
    return uncut - size;
}

void *tw_calloc(const char *file, int line, const char *label, size_t size, size_t count)
{
    size_t total;
    if (size > PTRDIFF_MAX || __builtin_mul_overflow(round_up(size, 8), count, &total) ||
        (total > ARENA && total > host_memory_share(1)))
        tw_error(file, line, "out of memory for %zu of %s, of %zu bytes each", count, label, size);
    return total ? shim_allocate(total) : NULL;
}

void tw_calloc_stats(size_t *bytes_allocated, size_t *wasted)
{
    *bytes_allocated = allocated;
    *wasted = left;
}

void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size)
{
    if (size)
        fprintf(file, "%s| %-48s| %-16s\n", prefix, "hex output", "bin output");
    for (size_t start = 0; start < size; start += BYTES_A_ROW) {
        const unsigned char *row = (const unsigned char *)bytes + start;
        const size_t count = MIN(size - start, BYTES_A_ROW);
        char text[BYTES_A_ROW + 1] = "";
        fprintf(file, "%s| ", prefix);
        for (size_t i = 0; i < count; i++) {
            fprintf(file, "%02X ", row[i]);
            text[i] = isprint(row[i]) ? (char)row[i] : '.';
        }
        fprintf(file, "%*s| %-16s\n", (int)(3 * (BYTES_A_ROW - count)), "", text);
    }
}

tw_clock tw_clock_read(void)
{
    return host_ticks();
}

tw_clock tw_clock_now(tw_pe *pe)
{
    (void)pe;
    return tw_clock_read() - shim.started_at;
}

void tw_wall_now(tw_wtime *time)
{
    gettimeofday(time, NULL);
}

void tw_wall_sub(tw_wtime *result, tw_wtime *a, tw_wtime *b)
{
    timersub(a, b, result);
}

double tw_wall_to_double(tw_wtime *time)
{
    return (double)time->tv_sec + (double)time->tv_usec / 1e6;
}
