/* --blame, on a model in which only one LP can cause a rollback and only two can suffer one. */
#include "report/blame.h"
#include "support/program.h"
#include "support/sim_run.h"

enum { SNIPER = 0, FIRST_CLOCK = 1, LPS = 3 };

static void tick(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    if (!ebb_message_size(lp))
        ebb_send(lp, ebb_self(lp), 0.1, NULL, 0);
    if (ebb_self(lp) == SNIPER)
        ebb_send(lp, FIRST_CLOCK + ebb_below(lp, 2), 0.01, "", 1);
}

static void start(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 0.1, NULL, 0);
}

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.name = "sniper", .init = start, .forward = tick}, 1);
    ebb_add_lps(sim, &(ebb_lp_type){.name = "clock", .init = start, .forward = tick}, 2);
}

static const ebb_model MODEL = {EBB_INTERFACE, "ambush", .setup = setup};

TEST(the_sender_of_the_stragglers_is_named)
{
    const struct sim_result expected = sim_run(&MODEL, 1, 0, "end=50");
    ck_assert(!strstr(sim_run_last_report(), "\"caused\""));
    const struct sim_result got = sim_run(&MODEL, LPS, 1, "end=50 blame=true");
    EXPECT_SAME_HISTORY(got, expected);

    const char *victims = strstr(sim_run_last_report(), "\"blame\": {");
    ck_assert_str_eq(json_value(victims, "type"), "clock");
    const char *culprits = strstr(victims, "\"caused\"");
    ck_assert_str_eq(json_value(culprits, "type"), "sniper");
    ck_assert(json_number(culprits, "lp") == SNIPER);
    /* The sniper has an account on both of the other ranks. */
    ck_assert(json_number(strstr(culprits, "\"lps\""), "events") ==
              json_number(culprits, "events"));
    ck_assert(json_number(culprits, "events") > 0);
}

TEST(every_undone_event_is_on_an_account)
{
    const struct sim_result got =
        sim_run(&built_in_phold, 4, 1, "lps=40 end=20 chaos=1 blame=true");
    const char *victims = strstr(sim_run_last_report(), "\"blame\": {");
    ck_assert(json_number(victims, "events") == (double)got.counts.rolled_back);
    /* What chaos forces is no LP's doing. */
    const double caused = json_number(strstr(victims, "\"caused\""), "events");
    ck_assert(caused > 0 && caused < (double)got.counts.rolled_back);
}

TEST(the_rankings_hold_the_ten_with_most)
{
    enum { COUNT = 25 };
    struct net net = {.ranks = 1};
    struct pe pe = {.net = &net};
    lp_table_add(&pe.lp_table, &(ebb_lp_type){.name = "only", .forward = tick}, COUNT);
    struct blame blame = {0};
    /* The LP with the id 7n modulo 25 is undone n times, always by the next. */
    for (ebb_id n = 0; n < COUNT; n++)
        for (ebb_id i = 0; i < n; i++)
            blame_on_undo(&blame, 7 * n % COUNT, (7 * n + 1) % COUNT);
    blame_conclude_together(&blame, &pe);
    for (int role = 0; role < ROLES; role++) {
        ck_assert_int_eq(blame.lps[role].count, MOST_BLAMED);
        ck_assert_int_eq(blame.types[role].places[0].events[role], COUNT * (COUNT - 1) / 2);
        for (int place = 0; place < MOST_BLAMED; place++) {
            const int n = COUNT - 1 - place;
            ck_assert_int_eq(blame.lps[role].places[place].events[role], n);
            ck_assert_int_eq(blame.lps[role].places[place].lp, (7 * n + role) % COUNT);
        }
    }
    lp_table_destroy(&pe.lp_table);
}

TEST(the_summary_lists_them)
{
    EXPECT_CONTAINS(shell_ok("$ebb phold --lps=1 --end=9 --chaos=1 --blame"),
                    "100.0%  LP 0 (phold)");
    EXPECT_CONTAINS(shell_ok("$ebb phold --end=1 --blame"), "by the LP that caused it: none");
}
