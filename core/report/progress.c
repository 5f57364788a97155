#include "report/progress.h"

#include "base/format.h"

#include <inttypes.h>
#include <math.h>

enum { BAR_WIDTH = 16 };
/* An end that is further off than this, in times the run so far, is rarely meant to be reached. */
enum { MOST_EXTRAPOLATION = 1000 };
static const double BAR_SECONDS = 0.25, LINE_SECONDS = 5;

void progress_init(struct progress *progress, FILE *stream, bool terminal, double interval)
{
    *progress = (struct progress){
        .stream = stream,
        .terminal = terminal,
        .interval = interval >= 0 ? interval
                    : terminal    ? BAR_SECONDS
                                  : LINE_SECONDS,
    };
}

static void describe_pace(const struct progress *progress, const struct run *run, double now,
                          struct buffer *line)
{
    const struct gvt_value *value = &run->gvt.result;
    const double gvt = run->pe.gvt.key.time;
    const double committed = (double)(value->committed - progress->last_committed);
    const double executed = committed + (double)(value->rolled_back - progress->last_rolled_back);
    buffer_printf(line, "GVT %.6g, %s events/s, efficiency %.0f%%", gvt,
                  format_scaled(committed / (now - progress->last)).text,
                  executed > 0 ? 100 * committed / executed : 100);
    if (gvt > progress->last_gvt) {
        const double left =
            (run->end - gvt) * (now - progress->start) / (gvt - progress->first_gvt);
        if (left < MOST_EXTRAPOLATION * (now - progress->start))
            buffer_printf(line, ", %s left", format_seconds(ceil(left)).text);
        return;
    }
    buffer_printf(line, ", held by rank %d", value->holder);
    if (value->holder_lp != NO_LP)
        buffer_printf(line, ", LP %" PRIu64, value->holder_lp);
}

static void draw(struct progress *progress, const struct run *run, double now)
{
    struct buffer line = {0};
    const double done = run->pe.gvt.key.time / run->end;
    /* A line too long for the terminal is cut, since one that wraps could not be redrawn. */
    buffer_printf(&line, progress->terminal ? "\r\033[K\033[?7l" : "ebb: ");
    if (progress->terminal && isfinite(run->end)) {
        buffer_printf(&line, "[");
        for (int i = 0; i < BAR_WIDTH; i++)
            buffer_printf(&line, i + 1 <= done * BAR_WIDTH ? "#" : ".");
        buffer_printf(&line, "] ");
    }
    if (isfinite(run->end))
        buffer_printf(&line, "%2.0f%% ", floor(100 * done));
    describe_pace(progress, run, now, &line);
    buffer_printf(&line, progress->terminal ? "\033[?7h" : "\n");
    fputs(line.bytes, progress->stream);
    fflush(progress->stream);
    progress->drawn = progress->terminal;
    buffer_destroy(&line);
}

/* A request travels in one GVT round, and is answered at its end. */
static bool was_asked(struct progress *progress, struct run *run)
{
    const bool due = run->gvt.result.piggyback.progress_due;
    if (due)
        *progress->asked = 0;
    run->gvt.piggyback.progress_due = progress->asked && *progress->asked;
    return due;
}

void progress_on_round(struct run *run, void *context)
{
    struct progress *progress = context;
    progress->owed |= was_asked(progress, run);
    if (run->pe.net->rank != 0)
        return;
    const double now = host_seconds();
    const bool due =
        progress->owed || (progress->interval > 0 && now - progress->last >= progress->interval);
    if (run->gvt.result.piggyback.output_due || run->pe.gvt.key.time >= run->until)
        progress_clear(progress);
    if (progress->terminal && run->gvt.result.piggyback.output_due)
        return;
    if (progress->start == 0) {
        progress->start = now;
        progress->first_gvt = run->pe.gvt.key.time;
    } else if (due && run->pe.gvt.key.time < run->until) {
        draw(progress, run, now);
        progress->owed = false;
    } else {
        return;
    }
    progress->last = now;
    progress->last_gvt = run->pe.gvt.key.time;
    progress->last_committed = run->gvt.result.committed;
    progress->last_rolled_back = run->gvt.result.rolled_back;
}

void progress_clear(struct progress *progress)
{
    if (progress->drawn) {
        fputs("\r\033[K", progress->stream);
        fflush(progress->stream);
    }
    progress->drawn = false;
}
