#include "report/progress.h"
#include "support/test.h"

TEST(the_time_left_of_a_resumed_run_goes_by_its_own_pace)
{
    static struct net net;
    static struct run run = {.pe.net = &net, .end = 1000, .until = 1000, .pe.gvt.key.time = 800};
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

TEST(an_end_that_is_out_of_reach_gets_no_estimate)
{
    static struct net net;
    static struct run run = {.pe.net = &net, .end = 4.32e14, .until = 4.32e14};
    char text[200] = "";
    struct progress progress;
    progress_init(&progress, fmemopen(text, sizeof text, "w"), false, 1);
    progress_on_round(&run, &progress);
    progress.last = progress.start -= 5;
    run.pe.gvt.key.time = 29000;
    progress_on_round(&run, &progress);
    fclose(progress.stream);
    EXPECT_CONTAINS(text, "GVT 29000");
    ck_assert_ptr_null(strstr(text, "left"));
}
