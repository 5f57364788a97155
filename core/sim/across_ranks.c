/* A model's sums and gathers across ranks.
 * Each first asks whether any rank has failed, since that rank may never make the call. */
#include "base/exact_sum.h"
#include "sim/sim.h"

static void merge_sums(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)size, (void)context;
    exact_sum_merge((struct exact_sum *)value->bytes, other);
}

double ebb_sum(ebb_sim *sim, const double *terms, size_t count)
{
    struct exact_sum sum = {0};
    for (size_t i = 0; i < count; i++)
        exact_sum_add(&sum, terms[i]);
    struct buffer value = {0};
    buffer_set(&value, &sum, sizeof sum);
    if (!run_agree_on_error(&sim->run))
        collective_reduce(sim->net, &value, merge_sums, NULL);
    const double total = exact_sum_value((struct exact_sum *)value.bytes);
    buffer_destroy(&value);
    return total;
}

static void add_integers(struct buffer *value, const void *other, size_t size, const void *sim)
{
    if (size != value->size)
        ebb_refuse((ebb_sim *)sim, "the ranks call ebb_sum_integers with different counts");
    uint64_t *sums = (uint64_t *)value->bytes;
    for (size_t i = 0; i < MIN(size, value->size) / sizeof *sums; i++)
        sums[i] += ((const uint64_t *)other)[i];
}

void ebb_sum_integers(ebb_sim *sim, int64_t *values, size_t count)
{
    if (run_agree_on_error(&sim->run))
        return;
    struct buffer value = {0};
    buffer_set(&value, values, count * sizeof *values);
    collective_reduce(sim->net, &value, add_integers, sim);
    if (count)
        memcpy(values, value.bytes, MIN(value.size, count * sizeof *values));
    buffer_destroy(&value);
}

void *ebb_gather(ebb_sim *sim, const void *bytes, size_t size, size_t *total_size)
{
    *total_size = 0;
    if (run_agree_on_error(&sim->run))
        return NULL;
    struct buffer all = {0};
    buffer_set(&all, bytes, size);
    collective_gather_everywhere(sim->net, &all);
    buffer_extend(&all, 0);
    *total_size = all.size;
    return all.bytes;
}
