/* Drain and rewind, as a program of the user's would call them. */
#include "driver/driver.h"
#include "support/program.h"
#include "support/sim_run.h"
#include "support/simulated_net.h"

static void add_customer(ebb_lp *lp, void *state, void *context)
{
    (void)state;
    ++*(int64_t *)context;
    ebb_send(lp, ebb_self(lp), 0, (uint64_t[2]){1000}, 2 * sizeof(uint64_t));
}

struct branches {
    const char *chaos;
    const char *digests[4]; /* plain, changed, plain again, changed again */
    double stays_at_mark;
    uint64_t migrations;
};

static void branch(struct transport *transport, void *context)
{
    struct branches *found = context;
    const char *words[] = {"--load=0.9", "--patience=4", "--end=80", "--output=/dev/null",
                           found->chaos};
    ebb_sim *sim = driver_open_together(&test_model_queues, COUNT_OF(words), words, transport);
    ebb_run_until(sim, 10);
    ebb_run_until(sim, 30);
    found->stays_at_mark = ebb_result(sim, "stay", "count");
    const int mark = ebb_mark(sim);
    for (int i = 0; i < 4; i++) {
        int64_t visited = 0;
        if (i % 2) {
            ebb_visit(sim, add_customer, &visited);
            ebb_sum_integers(sim, &visited, 1);
        }
        ebb_run_until(sim, 40 + i);
        EXPECT(ebb_run(sim) == EBB_OK && visited == i % 2 * 12, "%s", ebb_error(sim));
        found->digests[i] = json_value(ebb_report(sim), "digest");
        found->migrations += sim->run.migrations;
        EXPECT(ebb_rewind(sim, mark) == EBB_OK && !sim->run.migrations &&
                   !sim->run.pe.counts.migrated &&
                   ebb_result(sim, "stay", "count") == found->stays_at_mark,
               "%s", ebb_error(sim));
    }
    EXPECT(ebb_rewind(sim, mark + 1) == EBB_FAILED && strstr(ebb_error(sim), "no mark"), "%s",
           ebb_error(sim));
    ebb_destroy(sim);
}

TEST(branches_from_one_mark_equal_runs_of_their_own)
{
    const char *model = "load=0.9 patience=4 output=/dev/null";
    sim_run(&test_model_queues, 1, 0, "%s end=30", model);
    const double stays = json_number(sim_run_last_report(), "count");
    sim_run(&test_model_queues, 1, 0, "%s end=80", model);
    const char *plain = json_value(sim_run_last_report(), "digest"), *changed = NULL;
    for (int ranks = 1; ranks <= 5; ranks++) {
        struct branches found = {.chaos = ranks > 1 ? "--chaos=1" : "--seed=1"};
        simulated_run(ranks, (uint64_t)ranks, branch, &found);
        changed = changed ? changed : found.digests[1];
        ck_assert(found.stays_at_mark == stays);
        ck_assert_int_eq(found.migrations > 0, ranks > 1);
        for (int i = 0; i < 4; i++)
            ck_assert_str_eq(found.digests[i], i % 2 ? changed : plain);
    }
    ck_assert_str_ne(changed, plain);
}

TEST(time_does_not_run_backwards)
{
    ebb_sim *sim = ebb_create(&test_model_cells, 0, NULL, NULL);
    ck_assert_int_eq(ebb_run_until(sim, 5), EBB_OK);
    ck_assert(ebb_now(ebb_stand_in(sim)) == 5);
    ck_assert_int_eq(ebb_run_until(sim, 4), EBB_FAILED);
    EXPECT_CONTAINS(ebb_error(sim), "the run is at 5 already");
    ebb_destroy(sim);
}

/* A counter behind a pointer, with pack handlers that are wrong in one way each. */
enum { FORGETS_A_FIELD, KEEPS_THE_POINTER, READS_TOO_MUCH, READS_TOO_LITTLE, WAYS };
static int way;

static void count_up(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    int *counters = *(int **)state;
    ebb_send(lp, 0, 1, &(int){counters[1]++}, sizeof(int));
}

static void make_counters(ebb_lp *lp, void *state)
{
    *(int **)state = ebb_alloc(lp, 2 * sizeof(int));
    count_up(lp, state, NULL);
}

static void pack_counters(ebb_lp *lp, const void *state)
{
    ebb_pack(lp, *(int *const *)state,
             (way == FORGETS_A_FIELD || way == READS_TOO_MUCH ? 1 : 2) * sizeof(int));
}

static void unpack_counters(ebb_lp *lp, void *state)
{
    if (way != KEEPS_THE_POINTER)
        *(int **)state = ebb_alloc(lp, 2 * sizeof(int));
    ebb_unpack(lp, *(int **)state,
               (way == FORGETS_A_FIELD || way == READS_TOO_LITTLE ? 1 : 2) * sizeof(int));
}

static void set_up_counter(ebb_sim *sim)
{
    ebb_add_lps(sim,
                &(ebb_lp_type){"counter", sizeof(int *), make_counters, count_up,
                               .pack = pack_counters, .unpack = unpack_counters},
                1);
}

TEST_EACH(check_mode_finds_wrong_pack_handlers, WAYS + 1)
{
    static const char *const findings[] = {
        "behaves differently once it is packed and unpacked: byte 0 of a message sent",
        "byte 0 of the state still points to a block", "read more than", "left 4 of the 8 bytes",
        ""};
    way = _i;
    const struct sim_result got = sim_run(
        &(ebb_model){EBB_INTERFACE, "counter", .setup = set_up_counter}, 1, 0, "sync=check end=9");
    ck_assert_int_eq(got.status, way == WAYS ? EBB_OK : EBB_FAILED);
    EXPECT_CONTAINS(got.error, findings[way]);
}

TEST(a_wrong_unpack_handler_fails_a_resumed_run)
{
    const ebb_model model = {EBB_INTERFACE, "counter", .setup = set_up_counter};
    const char *folder = scratch_path("saved");
    way = READS_TOO_MUCH;
    ck_assert_int_eq(sim_run(&model, 1, 0, "end=3 checkpoint=%s", folder).status, EBB_OK);
    const struct sim_result got = sim_run(&model, 2, 0, "end=9 resume=%s", folder);
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, "read more than");
}

/* Pointers to the first or last byte of blocks of many sizes, of which unpack misses one. */
enum { SHELVES = 24 };
static size_t missed_shelf;

static void fill_shelves(ebb_lp *lp, char **shelves, size_t except)
{
    for (size_t i = 0; i < SHELVES; i++) {
        const size_t size = 1 + i * 37 % 100;
        if (i != except)
            shelves[i] = (char *)ebb_alloc(lp, size) + (i % 2 ? size - 1 : 0);
    }
}

static void start_shelves(ebb_lp *lp, void *state)
{
    fill_shelves(lp, state, SHELVES);
    ebb_send(lp, 0, 1, NULL, 0);
}

static void leave_shelves(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void pack_shelves(ebb_lp *lp, const void *state)
{
    (void)lp, (void)state;
}

static void unpack_shelves(ebb_lp *lp, void *state)
{
    fill_shelves(lp, state, missed_shelf);
}

static void set_up_shelves(ebb_sim *sim)
{
    ebb_add_lps(sim,
                &(ebb_lp_type){"shelves", SHELVES * sizeof(char *), start_shelves, leave_shelves,
                               .pack = pack_shelves, .unpack = unpack_shelves},
                1);
}

TEST(check_mode_finds_one_old_pointer_among_many_blocks)
{
    const ebb_model model = {EBB_INTERFACE, "shelves", .setup = set_up_shelves};
    for (missed_shelf = 0; missed_shelf < SHELVES; missed_shelf++) {
        char finding[64];
        snprintf(finding, sizeof finding, "byte %zu of the state still points",
                 missed_shelf * sizeof(char *));
        const struct sim_result got = sim_run(&model, 1, 0, "sync=check");
        EXPECT_CONTAINS(got.error, finding);
    }
    ck_assert_int_eq(sim_run(&model, 1, 0, "sync=check").status, EBB_OK);
}
