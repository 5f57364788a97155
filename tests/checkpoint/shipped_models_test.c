/* Every shipped model can be packed, can migrate, and can race. */
#include "input/model_loader.h"
#include "support/program.h"
#include "support/sim_run.h"

static const struct {
    const char *model, *options, *file_option;
    const char *cut, *end;
} RUNS[] = {
    {"phold", "lps=40 pattern=shifting period=3", "output", "5", "12"},
    {"dragonfly",
     "p=1 h=2 global-latency=20 buffer=1 message-size=300 load=1 routing=ugal warmup=100",
     "utilisation", "350", "900"},
    {"traffic", "grid=5 commuters=300 flow-factor=0.02 reroute=0.5 reroute-every=20m", "trips-csv",
     "28000", "inf"},
    {"traffic", "grid=5 commuters=300 flow-factor=0.02 storage-factor=0.05", "events-xml",
     "28500.5", "inf"},
    {"traffic", "grid=4 commuters=100", "links-csv", "29000", "inf"},
    /* No rank waits for another here, so a short run can end before the first move. */
    {"lvt", "lps=10 p=0.1 runs=7 warmup=10", "output", "200", "400"},
    {"sirs", "agents=60 regions=3 hot=10 hot-factor=4 start-infected=0.3 migration=0.5", "curve",
     "1.5", "4"},
};

static const ebb_model *model_named(const char *name)
{
    for (const ebb_model *const *model = built_in_models(); *model; model++)
        if (!strcmp((*model)->name, name))
            return *model;
    ck_abort_msg("there is no model %s", name);
    return NULL;
}

TEST_EACH(a_shipped_model_survives_migration_and_a_restart, 2 * COUNT_OF(RUNS))
{
    const bool races = _i % 2;
    _i /= 2;
    const ebb_model *model = model_named(RUNS[_i].model);
    const char *folder = scratch_path("saved");
    char options[400];
    snprintf(options, sizeof options, "%s %s=%s", RUNS[_i].options, RUNS[_i].file_option,
             scratch_path("file"));
    const struct sim_result expected = sim_run(model, 1, 0, "%s end=%s", options, RUNS[_i].end);
    const char *expected_text = scratch_read("file");

    const struct sim_result first =
        sim_run(model, 3, 1, "%s end=%s checkpoint=%s chaos=1 %s", options, RUNS[_i].cut, folder,
                races ? "sync=racer threads=3 batch=8 gvt-interval=1" : "");
    ck_assert_msg(first.counts.committed > 0 && first.counts.committed < expected.counts.committed,
                  "%s", first.error);
    const struct sim_result got =
        sim_run(model, 2, 1, "end=%s resume=%s chaos=2 %s", RUNS[_i].end, folder,
                races ? "sync=hybrid threads=2 batch=8 gvt-interval=1" : "");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(first.counts.migrated + got.counts.migrated, 0);
    ck_assert(!strcmp(scratch_read("file"), expected_text));
}

TEST(no_shipped_model_is_left_out_above)
{
    for (const ebb_model *const *model = built_in_models(); *model; model++) {
        bool found = false;
        for (size_t i = 0; i < COUNT_OF(RUNS); i++)
            found |= !strcmp(RUNS[i].model, (*model)->name);
        ck_assert_msg(found, "%s", (*model)->name);
    }
}
