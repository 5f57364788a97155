/* A run that is cut into segments, on any rank counts, equals an unbroken one. */
#include "support/program.h"
#include "support/sim_run.h"

extern const ebb_model test_model_medley;

static const struct {
    const ebb_model *model;
    const char *options;
} MODELS[] = {
    {&test_model_tangle, "lookahead=1"},
    {&test_model_tangle, "whole-times=no seed=4"},
    {&test_model_queues, "load=3 patience=4"},
    {&test_model_queues, "load=3 patience=4 undo=kernel lookahead=0.5"},
    {&test_model_cells, "undo=kernel state=1K"},
    {&test_model_medley, "shape=2"},
    {&test_model_medley, "shape=6"},
    {&built_in_phold, "lps=30 pattern=smallworld links=1"},
};

TEST_EACH(a_run_in_segments_equals_an_unbroken_one, COUNT_OF(MODELS))
{
    const ebb_model *model = MODELS[_i].model;
    const char *folder = scratch_path("saved"), *out = scratch_path("out");
    const struct sim_result expected =
        sim_run(model, 1, 0, "%s end=24 trace=1 output=%s", MODELS[_i].options, out);
    const char *expected_text = scratch_read("out");
    for (uint64_t seed = 0; seed < 18; seed += 3) {
        shell_ok("rm -rf saved out");
        sim_run(model, 1 + (int)(seed % 5), seed,
                "%s end=7 trace=1 output=%s checkpoint=%s checkpoint-every=3 %s",
                MODELS[_i].options, out, folder, sim_run_random_knobs(seed));
        sim_run(model, 1 + (int)(seed % 7), seed, "end=15.5 output=%s resume=%s checkpoint=%s %s",
                out, folder, folder, sim_run_random_knobs(seed + 1));
        const struct sim_result got =
            sim_run(model, 1 + (int)(seed % 4), seed, "end=24 output=%s resume=%s %s", out, folder,
                    seed ? sim_run_random_knobs(seed + 2) : "sync=check");
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(!strcmp(scratch_read("out"), expected_text), "other output in %s",
               sim_run_last_settings());
    }
}

/* Pauses change its shared data, one of them stops it, and every hook prints. */
struct weather {
    double pace;
    const char *name; /* a pointer, which a later setup sets anew */
    int pauses;
};

static void drift(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    const struct weather *weather = ebb_shared(lp);
    ebb_send(lp, ebb_below(lp, 6), 1 + ebb_exponential(lp, weather->pace), NULL, 0);
}

static void start_drifting(ebb_lp *lp, void *state)
{
    drift(lp, state, NULL);
}

static void sign_off(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_printf(lp, "%s ends at %g\n", ((const struct weather *)ebb_shared(lp))->name, ebb_now(lp));
    ebb_tally(lp, "last draw", ebb_uniform(lp));
}

static void change_weather(ebb_sim *sim, void *shared)
{
    struct weather *weather = shared;
    ebb_lp *lp = ebb_stand_in(sim);
    weather->pace = ebb_uniform(lp);
    ebb_printf(lp, "pause %d\n", ++weather->pauses);
    ebb_figure(sim, weather->pauses == 1 ? "first pace" : "pace", weather->pace);
    ebb_pause_at(sim, ebb_now(lp) + 5);
    if (weather->pauses == 6)
        ebb_stop(lp);
}

static void set_up_weather(ebb_sim *sim)
{
    *(struct weather *)ebb_share(sim, sizeof(struct weather)) = (struct weather){1, "drift", 0};
    ebb_add_lps(sim, &(ebb_lp_type){.init = start_drifting, .forward = drift, .finish = sign_off},
                6);
    ebb_set_lookahead(sim, 1);
    ebb_pause_at(sim, 5);
    ebb_printf(ebb_stand_in(sim), "set up\n");
    ebb_tally(ebb_stand_in(sim), "setups", 1);
}

static void pack_weather(ebb_lp *lp, const void *shared)
{
    ebb_pack(lp, &((const struct weather *)shared)->pace, sizeof(double));
    ebb_pack(lp, &((const struct weather *)shared)->pauses, sizeof(int));
}

static void unpack_weather(ebb_lp *lp, void *shared)
{
    ebb_unpack(lp, &((struct weather *)shared)->pace, sizeof(double));
    ebb_unpack(lp, &((struct weather *)shared)->pauses, sizeof(int));
}

TEST_EACH(pauses_shared_data_and_a_stop_carry_over, 2)
{
    const ebb_model model = {EBB_INTERFACE,
                             "weather",
                             .setup = set_up_weather,
                             .pause = change_weather,
                             .pack = _i ? pack_weather : NULL,
                             .unpack = _i ? unpack_weather : NULL};
    const char *folder = scratch_path("saved"), *out = scratch_path("out");
    const struct sim_result expected = sim_run(&model, 1, 0, "output=%s", out);
    const char *expected_text = scratch_read("out");
    ck_assert_int_eq(expected.stop, STOP_MODEL);
    const double cuts[] = {0, 4, 10, 12.5, 30.5, 99};
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        shell_ok("rm -rf saved");
        sim_run(&model, 3, i, "end=%g output=%s checkpoint=%s", cuts[i], out, folder);
        const struct sim_result got =
            sim_run(&model, 2, i, "end=1000 output=%s resume=%s", out, folder);
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_str_eq(scratch_read("out"), expected_text);
    }
}

static void allocate(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_alloc(lp, 1);
}

static void set_up_allocators(ebb_sim *sim)
{
    *(struct weather *)ebb_share(sim, sizeof(struct weather)) = (struct weather){.pace = 1};
    ebb_add_lps(sim, &(ebb_lp_type){"hoarder", 0, start_drifting, .forward = allocate}, 6);
}

TEST(a_type_that_allocates_and_cannot_pack_is_refused)
{
    const ebb_model model = {EBB_INTERFACE, "hoarders", .setup = set_up_allocators};
    const struct sim_result plain = sim_run(&model, 3, 1, "chaos=1");
    ck_assert(plain.status == EBB_OK && plain.migrations == 0);
    const struct sim_result got = sim_run(&model, 3, 1, "checkpoint=%s", scratch_path("saved"));
    ck_assert_int_eq(got.status, EBB_REFUSED);
    EXPECT_CONTAINS(got.error, "hoarder LP ");
    EXPECT_CONTAINS(got.error, "give the type pack and unpack handlers");
}

TEST_EACH(a_resume_that_outgrows_the_cap_fails_and_leaves_the_checkpoint, 2)
{
    /* One fills memory with its LPs' blocks, and the other with events. */
    const ebb_model *model = _i ? &built_in_phold : &test_model_queues;
    const char *options = _i ? "lps=1000 start-events=16" : "rows=1000 load=10";
    const char *folder = scratch_path("saved"), *out = scratch_path("out");
    const struct sim_result expected = sim_run(model, 1, 0, "%s end=4 output=%s", options, out);
    const struct sim_result first =
        sim_run(model, 1, 0, "%s end=2 output=%s checkpoint=%s", options, out, folder);
    ck_assert_int_eq(first.status, EBB_OK);
    const struct sim_result capped =
        sim_run(model, 2, 1, "end=4 memory=256K resume=%s checkpoint=%s", folder, folder);
    ck_assert_int_eq(capped.status, EBB_FAILED);
    EXPECT_CONTAINS(capped.error, "out of memory");
    const struct sim_result got = sim_run(model, 2, 1, "end=4 resume=%s", folder);
    EXPECT_SAME_HISTORY(got, expected);
}

/* Written by ebb 0.1.0, on two ranks, up to time 3. Every later release must open it. */
TEST(the_checkpoint_of_format_1_still_opens)
{
    const struct sim_result expected =
        sim_run(&built_in_phold, 1, 0, "lps=5 start-events=2 end=20");
    const struct sim_result got =
        sim_run(&built_in_phold, 3, 1, "resume=tests/checkpoint/format-1 end=20");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.counts.committed, 150);
}

#define FERRY_FILES "--end=20 --output=out --log=log --series=series.csv --per-lp=per-lp.csv"

TEST(the_checkpoint_of_format_2_still_opens)
{
    build_plug_in("ferries", "$root/tests/checkpoint/format-2/ferries.c");
    const char *expected = shell_ok("mkdir whole; cd whole; $ebb ../ferries.so --warmup=1 "
                                    "--series-every=2 --json=- " FERRY_FILES);
    const char *got = shell_ok("cp -r $root/tests/checkpoint/format-2/* . && chmod -R u+w . && "
                               "$mpi 3 $ebb ./ferries.so --resume=saved --json=- " FERRY_FILES);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert_str_eq(json_value(got, "results_digest"), json_value(expected, "results_digest"));
    ck_assert_double_gt(json_number(got, "early pace"), 0);
    shell_ok(
        "for f in out log series.csv per-lp.csv; do [ -s $f ] && cmp $f whole/$f || exit; done");
}

TEST(a_resumed_run_keeps_the_trace_unless_it_is_given_another)
{
    shell_ok("run='phold --lps=4 --trace-from=3'; $ebb $run --trace=1 --trace-to=5 --end=9 "
             "--output=whole && $ebb $run --trace=1 --trace-to=5 --end=2 --output=out "
             "--checkpoint=saved && $ebb --resume=saved --end=9 && [ -s out ] && cmp out whole");
    shell_ok("$ebb phold --lps=4 --trace=2 --trace-from=3 --end=9 --output=whole && "
             "$ebb --resume=saved --end=9 --trace=2 --trace-to=inf && cmp out whole");
    shell_ok("$ebb --resume=saved --end=9 --trace-to=0 && [ ! -s out ]");
}

TEST_EACH(a_refused_call_leaves_no_folder_that_it_made, 2)
{
    const struct outcome got = shell("mkdir old; $ebb phold --checkpoint=old/new/kept %s",
                                     _i ? "--json=no/report" : "--save-config=-");
    ck_assert_int_eq(got.status, 2);
    ck_assert_str_eq(shell_ok("find old"), "old\n");
}

TEST(output_may_lie_in_a_checkpoint_folder_that_is_yet_to_be_made)
{
    shell_ok("$ebb phold --lps=2 --end=1 --trace=all --checkpoint=a/b --output=./a/b/out");
    EXPECT_CONTAINS(scratch_read("a/b/out"), "LP 1");
    EXPECT_CONTAINS(shell("$ebb phold --checkpoint=c --output=c/manifest").err,
                    "part of a checkpoint");
}
