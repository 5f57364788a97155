#include "run/pauses.h"

#include "base/codec.h"
#include "net/collective.h"

#include <math.h>
#include <stdlib.h>

static double *times_in(const struct buffer *buffer)
{
    return (double *)(void *)buffer->bytes;
}

static size_t count_in(const struct buffer *buffer)
{
    return buffer->size / sizeof(double);
}

void pauses_ask(struct pauses *pauses, double time)
{
    buffer_append(&pauses->asked, &time, sizeof time);
}

static int compare_times(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Usually all ranks ask for the same times, and the union is then no longer than one's own. */
static void unite(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)context;
    buffer_append(value, other, size);
    double *times = times_in(value);
    const size_t count = count_in(value);
    if (count)
        qsort(times, count, sizeof *times, compare_times);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || times[i] != times[kept - 1])
            times[kept++] = times[i];
    buffer_cut(value, kept * sizeof *times);
}

void pauses_agree_together(struct pauses *pauses, struct net *net)
{
    collective_reduce(net, &pauses->asked, unite, NULL);
    for (size_t i = 0; i < count_in(&pauses->asked); i++)
        pauses_add_agreed(pauses, times_in(&pauses->asked)[i]);
    buffer_clear(&pauses->asked);
}

void pauses_add_agreed(struct pauses *pauses, double time)
{
    if (time == pauses_next(pauses))
        return;
    size_t place = count_in(&pauses->agreed);
    buffer_extend(&pauses->agreed, sizeof time);
    double *heap = times_in(&pauses->agreed);
    for (; place && heap[(place - 1) / 2] > time; place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = time;
}

double pauses_next(const struct pauses *pauses)
{
    return pauses->agreed.size ? times_in(&pauses->agreed)[0] : INFINITY;
}

static void remove_root(struct buffer *agreed)
{
    double *heap = times_in(agreed);
    const size_t count = count_in(agreed) - 1;
    const double last = heap[count];
    size_t place = 0;
    for (size_t child; (child = 2 * place + 1) < count; place = child) {
        child += child + 1 < count && heap[child + 1] < heap[child];
        if (heap[child] >= last)
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    buffer_cut(agreed, count * sizeof last);
}

void pauses_remove_next(struct pauses *pauses)
{
    const double next = pauses_next(pauses);
    while (pauses->agreed.size && pauses_next(pauses) == next)
        remove_root(&pauses->agreed);
}

void pauses_pack(const struct pauses *pauses, struct buffer *out)
{
    put_word(out, count_in(&pauses->agreed));
    buffer_append(out, pauses->agreed.bytes, pauses->agreed.size);
}

void pauses_clear(struct pauses *pauses)
{
    buffer_destroy(&pauses->asked);
    buffer_destroy(&pauses->agreed);
}
