#include "support/sim_run.h"

enum { LPS = 300, GROUPS = 7 };

static ebb_id wrong_group;
static int wrong_rank;
static bool grouped, partitioned, ranks_disagree;

static ebb_id group_of(ebb_id lp, const void *shared)
{
    (void)shared;
    return lp % GROUPS + (lp == 40 ? wrong_group : 0);
}

/* Everything on the last rank but group 3, which the messages never leave. */
static int rank_of(ebb_id group, int ranks, const void *shared)
{
    (void)shared;
    return group % GROUPS == 3 ? wrong_rank : ranks - 1;
}

static void stay_in_group(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_send(lp, (ebb_self(lp) + GROUPS * ebb_below(lp, 40)) % (LPS - LPS % GROUPS), 1, NULL, 0);
}

static void init(ebb_lp *lp, void *state)
{
    if (ebb_self(lp) < LPS - LPS % GROUPS)
        stay_in_group(lp, state, NULL);
}

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"small", 8, init, .forward = stay_in_group}, 100);
    ebb_add_lps(sim, &(ebb_lp_type){"large", 200, init, .forward = stay_in_group},
                LPS - 100 + (ebb_id)(ranks_disagree && ebb_rank(sim) == 1));
    if (grouped)
        ebb_set_groups(sim, GROUPS, group_of);
    if (partitioned)
        ebb_set_partition(sim, rank_of);
}

static const ebb_model CLANS = {EBB_INTERFACE, "clans", .end = 10, .setup = setup};

TEST_EACH(groups_and_partitions_decide_what_is_remote_and_nothing_else, 12)
{
    const char *mapping = (const char *[]){"auto", "block", "round-robin"}[_i % 3];
    const struct sim_result expected = sim_run(&CLANS, 1, 0, "seed=1");
    grouped = _i / 3 % 2;
    partitioned = _i / 6;
    for (int ranks = 2; ranks <= 10; ranks += 4) {
        const struct sim_result got = sim_run(&CLANS, ranks, 1, "mapping=%s", mapping);
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_int_eq(got.counts.remote == 0, grouped || (partitioned && _i % 3 == 0));
    }
}

TEST(a_mapping_that_cannot_be_is_refused)
{
    grouped = partitioned = true;
    wrong_rank = 3;
    const struct sim_result got = sim_run(&CLANS, 3, 1, "seed=1");
    ck_assert_int_eq(got.status, EBB_REFUSED);
    EXPECT_CONTAINS(got.error, "puts LP 3 on rank 3, but the ranks run from 0 to 2");
    wrong_rank = 0;
    wrong_group = 10;
    EXPECT_CONTAINS(sim_run(&CLANS, 3, 1, "seed=1").error, "puts LP 40 in group 15");
    wrong_group = 0;
    ranks_disagree = true;
    EXPECT_CONTAINS(sim_run(&CLANS, 3, 1, "seed=1").error, "the same model on every rank");
}

/* Four villages of ten LPs. A visit within one takes 0.1, and a journey to the next 5 or more. */
static double promised = 5;

static ebb_id village_of(ebb_id lp, const void *shared)
{
    (void)shared;
    return lp / 10;
}

static void travel(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    const ebb_id self = ebb_self(lp);
    if (ebb_now(lp) > 30 && self == 7)
        ebb_stop(lp);
    if (ebb_now(lp) < 1 || ebb_below(lp, 10))
        ebb_send(lp, self / 10 * 10 + ebb_below(lp, 10), 0.1, NULL, 0);
    else
        ebb_send(lp, (self + 10) % 40, 5 + ebb_uniform(lp), NULL, 0);
}

static void set_out(ebb_lp *lp, void *state)
{
    travel(lp, state, NULL);
}

static void set_up_villages(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"villager", 0, set_out, travel, .flat = true}, 40);
    ebb_set_groups(sim, 4, village_of);
    ebb_set_group_lookahead(sim, promised);
}

static const ebb_model VILLAGES = {EBB_INTERFACE, "villages", .setup = set_up_villages};

TEST(a_group_lookahead_widens_the_windows_and_changes_no_result)
{
    const struct sim_result expected = sim_run(&VILLAGES, 1, 0, "seed=1");
    ck_assert(expected.stop == STOP_MODEL && expected.time > 35);
    for (uint64_t seed = 0; seed < 60; seed++) {
        const struct sim_result got =
            sim_run(&VILLAGES, 2 + (int)(seed % 4), seed, "%s", sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
    }
    /* With no other lookahead, this scheduler could not run at all. */
    const struct sim_result windows = sim_run(&VILLAGES, 4, 1, "sync=conservative");
    EXPECT_SAME_HISTORY(windows, expected);
}

TEST(a_broken_group_lookahead_fails_the_run)
{
    promised = 5.5;
    EXPECT_CONTAINS(sim_run(&VILLAGES, 1, 0, "sync=check").error, "group lookahead of 5.5");
    EXPECT_CONTAINS(sim_run(&VILLAGES, 4, 0, "seed=1").error, "group lookahead of 5.5");
}
