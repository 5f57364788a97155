#include "support/program.h"
#include "support/sim_run.h"

static const char *digest_of(const ebb_model *model, int count, const char *const *words)
{
    ebb_sim *sim = ebb_create(model, count, words, NULL);
    ck_assert_msg(ebb_run(sim) == EBB_OK, "%s", ebb_error(sim));
    const char *digest = json_value(ebb_report(sim), "digest");
    ebb_destroy(sim);
    return digest;
}

/* The sanitized build also fails this if anything leaks. */
TEST(one_process_runs_simulations_in_turn_and_side_by_side)
{
    const char *const phold[] = {"phold", "--end", "5"};
    const char *alone = json_value(shell_ok("$ebb phold --end=5 --json=-"), "digest");
    ebb_sim *waiting = ebb_create(&test_model_cells, 1, (const char *[]){"--end=8"}, NULL);
    ck_assert_str_eq(digest_of(NULL, 3, phold), alone);
    ck_assert_str_ne(digest_of(&test_model_tangle, 0, NULL), alone);
    ck_assert_str_eq(digest_of(NULL, 3, phold), alone);

    ck_assert_int_eq(ebb_run(waiting), EBB_OK);
    EXPECT_NEAR(ebb_result(waiting, "alive", "sum"), 27, 0);
    ck_assert(isnan(ebb_result(waiting, "alive", "p50")) &&
              isnan(ebb_result(waiting, "alive", NULL)));
    ck_assert_int_eq(ebb_run(waiting), EBB_OK);
    ebb_destroy(waiting);
}

TEST(a_program_gets_errors_back_and_goes_on)
{
    const struct {
        const char *words[2];
        ebb_status status;
    } calls[] = {{{"nothing", "--end=1"}, EBB_REFUSED},
                 {{"phold", "--lps=-1"}, EBB_REFUSED},
                 {{"phold", "--mean=0"}, EBB_REFUSED},
                 {{"phold", "--memory=64K"}, EBB_FAILED}};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        ebb_sim *sim = ebb_create(NULL, 2, calls[i].words, NULL);
        ck_assert_int_eq(ebb_run(sim), calls[i].status);
        ck_assert_str_ne(ebb_error(sim), "");
        ebb_destroy(sim);
    }
    ebb_sim *sim = ebb_create(&test_model_cells, 0, NULL, &(long){0});
    ck_assert_int_eq(ebb_run(sim), EBB_REFUSED);
    EXPECT_CONTAINS(ebb_error(sim), "MPI is not running");
    ebb_destroy(sim);
}
