#include "report/ranks_at_work.h"

#include "base/format.h"
#include "services/packing.h"

enum { MOST_SHOWN = 4 };

static const struct rank_change *changes_of(const struct run *run, size_t *count)
{
    *count = run->rank_changes.size / sizeof(struct rank_change);
    return (const struct rank_change *)run->rank_changes.bytes;
}

double ranks_at_work(const struct run *run)
{
    size_t count;
    const struct rank_change *changes = changes_of(run, &count);
    if (count < 2)
        return count ? changes->at_work : run->pe.net->ranks;
    const uint64_t end = stopwatch_outside_pauses(&run->pe.stopwatch);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += changes[i].at_work *
               (double)((i + 1 < count ? changes[i + 1].ticks : end + 1) - changes[i].ticks);
    return sum / (double)(end + 1 - changes->ticks);
}

void ranks_at_work_as_summary(const struct run *run, struct buffer *out)
{
    const int ranks = run->pe.net->ranks;
    size_t count;
    const struct rank_change *changes = changes_of(run, &count);
    if (ranks == 1)
        return;
    if (count < 2) {
        buffer_printf(out, "  at work      %.0f of %d ranks throughout\n", ranks_at_work(run),
                      ranks);
        return;
    }
    buffer_printf(out, "  at work      %.2f of %d ranks on average: %d at first",
                  ranks_at_work(run), ranks, changes->at_work);
    const size_t first = count > MOST_SHOWN ? count - 2 : 1;
    if (first > 1)
        buffer_printf(out, ", then %zu changes", first - 1);
    for (size_t i = first; i < count; i++)
        buffer_printf(out, ", %d from time %.4g", changes[i].at_work, changes[i].time);
    buffer_printf(out, "\n");
}

void ranks_at_work_as_json(const struct run *run, struct json *json)
{
    size_t count;
    const struct rank_change *changes = changes_of(run, &count);
    json_real(json, "ranks_at_work", ranks_at_work(run));
    json_open(json, "ranks_over_time", '[');
    for (size_t i = 0; i < count; i++) {
        json_open(json, NULL, '{');
        json_real(json, "from", changes[i].time);
        json_count(json, "ranks", (uint64_t)changes[i].at_work);
        json_close(json, '}');
    }
    json_close(json, ']');
}

void ranks_at_work_advise(const struct report *report, struct buffer *out)
{
    const ebb_sim *sim = report->sim;
    /* One rank would need no more than the time that went into events that committed. */
    if (sim->net->ranks == 1 || sim->run.may_fold ||
        report->total.spent.committed_work >= sim->seconds)
        return;
    buffer_printf(out, "%sone rank would be faster, and ebb would fold onto one if you ",
                  out->size ? "; " : "");
    const ebb_lp_type *type = packing_type_that_cannot_move(&sim->run.pe.lp_table);
    if (type)
        buffer_printf(out,
                      "gave LP type '%s' .flat = true (if its state holds no pointer) or pack and "
                      "unpack handlers",
                      type->name ? type->name : "unnamed");
    else
        buffer_printf(out,
                      "were to leave --sync, --balance, --mapping and the tuning options at auto");
}
