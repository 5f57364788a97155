#include "report/statistics.h"

#include "base/csv.h"
#include "base/memory.h"
#include "sim/results.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

bool series_as_csv(const ebb_sim *sim, struct buffer *out)
{
    const double every = sim->run.services.measuring.series_every;
    /* If no event is left the levels hold for ever, so a further row can show the last change. */
    const double last_row = sim->run.exhausted ? series_row_after(sim->measured_until, every)
                                               : series_row_before(sim->measured_until, every);
    if (last_row >= MOST_SERIES_ROWS)
        return false;
    struct level **levels = levels_list(&sim->levels);
    const size_t rows = (size_t)last_row + 1;
    double *totals = must_allocate_zeroed(rows * sim->levels.by_hash.count + 1, sizeof *totals);
    buffer_printf(out, "time");
    for (size_t i = 0; levels[i]; i++) {
        buffer_printf(out, ",");
        csv_put_text(out, levels[i]->name);
        series_totals(&levels[i]->series, totals + i * rows, rows);
    }
    for (size_t row = 0; row < rows; row++) {
        /* Two digits short of all, so that three times 0.1 is 0.3. */
        buffer_printf(out, "\n%.15g", (double)row * every);
        for (size_t i = 0; levels[i]; i++) {
            buffer_printf(out, ",");
            csv_put_real(out, totals[i * rows + row]);
        }
    }
    buffer_printf(out, "\n");
    free(totals);
    free(levels);
    return true;
}

struct row {
    ebb_id lp;
    uint64_t type, hash, count;
    double mean, min, max;
    const char *name; /* filled in on rank 0 */
};

struct collector {
    const ebb_sim *sim;
    struct buffer rows;
};

static void add_row(struct collector *collector, const struct lp *lp, const struct measure *measure,
                    double weight)
{
    const struct row row = {lp->id,
                            lp->type,
                            measure->name,
                            measure->count,
                            weight > 0 ? measure_sum(measure) / weight : NAN,
                            weight > 0 ? measure->min : NAN,
                            weight > 0 ? measure->max : NAN,
                            NULL};
    buffer_append(&collector->rows, &row, sizeof row);
}

static void add_rows(const struct ledger *ledger, void *context)
{
    struct collector *collector = context;
    const double warmup = collector->sim->run.services.measuring.warmup;
    const double end = collector->sim->measured_until;
    const struct measure *tallies = ledger->pages[PAGE_TALLIES].items;
    for (size_t i = 0; i < ledger->pages[PAGE_TALLIES].count; i++)
        add_row(collector, ledger->lp, &tallies[i], (double)tallies[i].count);
    const struct own_level *levels = ledger->pages[PAGE_LEVELS].items;
    for (size_t i = 0; i < ledger->pages[PAGE_LEVELS].count; i++) {
        const struct measure whole = level_until(levels[i], warmup, end);
        add_row(collector, ledger->lp, &whole, end - warmup);
    }
}

static void name_rows(const ebb_sim *sim, struct row *rows, size_t count)
{
    struct map tally_names = {0};
    for (size_t i = 0; i < sim->tallies.count; i++)
        map_put(&tally_names, sim->tallies.all[i]->hash, sim->tallies.all[i]->name);
    for (size_t i = 0; i < count; i++) {
        const struct level *level = map_get(&sim->levels.by_hash, rows[i].hash);
        const char *name = level && level->name ? level->name : map_get(&tally_names, rows[i].hash);
        rows[i].name = name ? name : "";
    }
    map_destroy(&tally_names);
}

static int compare_rows(const void *first, const void *second)
{
    const struct row *a = first, *b = second;
    return a->lp != b->lp ? (a->lp > b->lp) - (a->lp < b->lp) : strcmp(a->name, b->name);
}

static void write_row(const ebb_sim *sim, const struct row *row, struct buffer *out)
{
    buffer_printf(out, "%" PRIu64 ",", row->lp);
    csv_put_text(out, sim->run.pe.lp_table.types[row->type].declared.name);
    buffer_printf(out, ",");
    csv_put_text(out, row->name);
    buffer_printf(out, ",%" PRIu64, row->count);
    const double figures[] = {row->mean, row->min, row->max};
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        buffer_printf(out, ",");
        csv_put_real(out, figures[i]);
    }
    buffer_printf(out, "\n");
}

void per_lp_as_csv_together(const ebb_sim *sim, struct buffer *out)
{
    struct collector collector = {.sim = sim};
    ledgers_visit(&sim->run.pe, add_rows, &collector);
    collective_gather(sim->net, &collector.rows);
    struct row *rows = (struct row *)collector.rows.bytes;
    const size_t count = collector.rows.size / sizeof *rows;
    name_rows(sim, rows, count);
    if (count)
        qsort(rows, count, sizeof *rows, compare_rows);
    buffer_printf(out, "lp,type,name,count,mean,min,max\n");
    for (size_t i = 0; i < count; i++)
        write_row(sim, &rows[i], out);
    buffer_destroy(&collector.rows);
}
