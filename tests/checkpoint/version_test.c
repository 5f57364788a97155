/* A model that has changed since its checkpoint converts it, or is refused. */
#include "support/program.h"
#include "support/sim_run.h"

/* Version 1 has a shorter state and longer messages than version 0, with the fields elsewhere. */
struct station_0 {
    int64_t spare[5], served;
};
struct station_1 {
    int64_t served;
};
struct job_0 {
    int32_t size;
};
struct job_1 {
    int64_t spare[4], size;
};

static void send_0(ebb_lp *lp, void *state)
{
    (void)state;
    const struct job_0 job = {(int32_t)ebb_below(lp, 100)};
    ebb_send(lp, ebb_below(lp, 8), 1 + ebb_uniform(lp), &job, sizeof job);
}

static void send_1(ebb_lp *lp, void *state)
{
    (void)state;
    const struct job_1 job = {.size = (int64_t)ebb_below(lp, 100)};
    ebb_send(lp, ebb_below(lp, 8), 1 + ebb_uniform(lp), &job, sizeof job);
}

static void serve_0(ebb_lp *lp, void *state, void *message)
{
    int64_t *served = &((struct station_0 *)state)->served;
    ebb_printf(lp, "%ld\n", (long)(*served += ((struct job_0 *)message)->size));
    send_0(lp, state);
}

static void serve_1(ebb_lp *lp, void *state, void *message)
{
    int64_t *served = &((struct station_1 *)state)->served;
    ebb_printf(lp, "%ld\n", (long)(*served += ((struct job_1 *)message)->size));
    send_1(lp, state);
}

static void unpack_station(ebb_lp *lp, void *state)
{
    if (ebb_saved_version(lp) == 1)
        return;
    struct station_0 old;
    ebb_unpack(lp, &old, sizeof old);
    ((struct station_1 *)state)->served = old.served;
}

static void unpack_job(ebb_lp *lp, const void *message, size_t size)
{
    if (ebb_saved_version(lp) != 0 || size != sizeof(struct job_0))
        ebb_fail(lp, "no such job");
    const struct job_1 job = {.size = ((const struct job_0 *)message)->size};
    ebb_pack(lp, &job, sizeof job);
}

static void refuse_job(ebb_lp *lp, const void *message, size_t size)
{
    (void)message, (void)size;
    ebb_fail(lp, "too old a job");
}

static ebb_lp_type station;

static void set_up(ebb_sim *sim)
{
    ebb_add_lps(sim, &station, 8);
}

static const ebb_model *shop(uint32_t version, uint32_t versions_back)
{
    static ebb_model model;
    model = (ebb_model){EBB_INTERFACE, "shop", .setup = set_up, .version = version,
                        .versions_back = versions_back};
    station = version
                  ? (ebb_lp_type){"station", sizeof(struct station_1), send_1,
                                  serve_1,   .unpack = unpack_station, .unpack_message = unpack_job}
                  : (ebb_lp_type){"station", sizeof(struct station_0), send_0, .forward = serve_0};
    station.flat = true;
    return &model;
}

TEST(a_later_version_converts_states_and_messages_once)
{
    const char *folder = scratch_path("saved"), *out = scratch_path("out");
    sim_run(shop(0, 0), 1, 0, "end=30 output=%s", out);
    const char *expected = scratch_read("out");
    sim_run(shop(0, 0), 2, 1, "end=10 output=%s checkpoint=%s", out, folder);
    struct sim_result got =
        sim_run(shop(1, 1), 3, 2, "end=20 chaos=1 resume=%s checkpoint=%s", folder, folder);
    ck_assert_str_eq(got.error, "");
    got = sim_run(shop(1, 1), 1, 3, "end=30 sync=check resume=%s", folder);
    ck_assert_str_eq(got.error, "");
    ck_assert_str_eq(scratch_read("out"), expected);
}

static void expect_refusal(const ebb_model *model, const char *reason)
{
    const struct sim_result got = sim_run(model, 2, 1, "end=20 resume=%s", scratch_path("saved"));
    ck_assert_int_eq(got.status, EBB_REFUSED);
    EXPECT_CONTAINS(got.error, "the model 'shop'");
    EXPECT_CONTAINS(got.error, reason);
}

TEST(a_version_that_cannot_read_the_checkpoint_is_refused_by_name)
{
    const char *folder = scratch_path("saved"), *out = scratch_path("out");
    sim_run(shop(0, 0), 1, 0, "end=10 output=%s checkpoint=%s", out, folder);
    expect_refusal(shop(1, 0), "this is version 1, which cannot read it");
    expect_refusal(shop(2, 1), "this is version 2, which cannot read it");
    const ebb_model *model = shop(1, 1);
    station.unpack_message = refuse_job;
    expect_refusal(model, "too old a job");
    station.unpack = NULL;
    expect_refusal(model, "needs an unpack handler");
    shell_ok("rm -r saved");
    sim_run(shop(1, 1), 1, 0, "end=10 output=%s checkpoint=%s", out, folder);
    expect_refusal(shop(0, 0), "resume with the newer model");
}

TEST(a_resume_says_when_the_plug_in_is_another)
{
    build_plug_in("m", "$root/tests/test_models/cells.c");
    shell_ok("$ebb ./m.so --end=5 --checkpoint=saved");
    ck_assert_str_eq(shell("cp m.so copy.so; $ebb ./copy.so --resume=saved --end=6").err, "");
    const struct outcome got = shell("echo >> m.so; $ebb --resume=saved --end=6");
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.err, "m.so is not the plug-in that wrote the checkpoint");
}
