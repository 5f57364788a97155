#include "notice.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

void notice_add(struct city *city, const char *format, ...)
{
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    city_add_name(city, &city->notice, line);
}

void notice_count(struct city *city, const char *what, uint64_t count, const char *thing)
{
    if (count)
        notice_add(city, "%s: %" PRIu64 " %s%s", what, count, thing, count > 1 ? "s" : "");
}

void notice_print(struct city *city)
{
    ebb_lp *stand_in = ebb_stand_in(city->sim);
    if (city->notice.count)
        ebb_printf(stand_in, "notice: these parts of the scenario are left out or approximated\n");
    for (uint32_t i = 0; i < city->notice.count; i++)
        ebb_printf(stand_in, "  %s\n", city_text(&city->notice, i));
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void notice_start_progress(struct city *city)
{
    static const double USUAL_SECONDS = 5;
    const char *asked = ebb_text(city->sim, "progress");
    const bool usual = !asked || !strcmp(asked, "auto");
    if (!ebb_rank(city->sim))
        city->progress_every = usual ? USUAL_SECONDS : ebb_real(city->sim, "progress");
    city->progress_due = seconds_now() + city->progress_every;
}

void notice_progress(struct city *city, const char *task, const char *subject, double done)
{
    if (city->progress_every <= 0 || seconds_now() < city->progress_due)
        return;
    if (isfinite(done))
        fprintf(stderr, "ebb: %s %s, %.0f%%\n", task, subject, floor(100 * done));
    else
        fprintf(stderr, "ebb: %s %s\n", task, subject);
    city->progress_due = seconds_now() + city->progress_every;
}
