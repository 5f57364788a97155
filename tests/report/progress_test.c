#include "report/progress.h"
#include "support/test.h"

TEST(the_time_left_of_a_resumed_run_goes_by_its_own_pace)
{
    static struct run run = {.end = 1000, .until = 1000, .pe.gvt.key.time = 800};
    char text[200] = "";
    struct progress progress;
    progress_init(&progress, fmemopen(text, sizeof text, "w"), false, 1);
    progress_on_round(&run, &progress);

    /* A tenth of the rest has taken 1,000 hours. */
    progress.last = progress.start -= 3.6e6;
    run.pe.gvt.key.time = 820;
    progress_on_round(&run, &progress);
    fclose(progress.stream);
    EXPECT_CONTAINS(text, ", 375 days left");
}
