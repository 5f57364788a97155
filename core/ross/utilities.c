/* ROSS's memory, clocks and hex dump. */
#include "base/host.h"
#include "base/memory.h"
#include "ross/shim.h"

enum { ARENA = 4 << 20, ALIGNMENT = 16, BYTES_A_ROW = 16 };

/* From arenas, so that LPs lie close together, on huge pages. */
void *shim_allocate(size_t size)
{
    static char *uncut;
    static size_t left;
    size = round_up(MAX(size, 1), ALIGNMENT);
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

void tw_fprint_binary_array(FILE *file, const char *prefix, const void *bytes, size_t size)
{
    for (size_t row = 0; row < size; row += BYTES_A_ROW) {
        fprintf(file, "%s%08zx ", prefix, row);
        for (size_t i = row; i < MIN(row + BYTES_A_ROW, size); i++)
            fprintf(file, " %02x", ((const unsigned char *)bytes)[i]);
        fputc('\n', file);
    }
}

tw_clock tw_clock_read(void)
{
    return host_ticks();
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
