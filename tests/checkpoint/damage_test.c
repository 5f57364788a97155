/* Nothing is lost, and nothing wrong is believed. */
#include "support/program.h"
#include "support/sim_run.h"

#include <sys/resource.h>

static const char *folder(void)
{
    return scratch_path("saved");
}

static void write_small_checkpoint(void)
{
    ck_assert_int_eq(sim_run(&test_model_queues, 2, 1,
                             "rows=1 length=2 load=3 end=3 output=/dev/null checkpoint=%s",
                             folder())
                         .status,
                     EBB_OK);
}

static void expect_refusal(const char *file, const char *what)
{
    const struct sim_result got =
        sim_run(&test_model_queues, 1, 1, "end=5 output=/dev/null resume=%s", folder());
    EXPECT(got.status == EBB_REFUSED && strstr(got.error, file), "%s %s: '%s'", what, file,
           got.error);
}

TEST_EACH(every_flipped_bit_and_every_cut_is_found, 3)
{
    const char *name = (const char *[]){"saved/manifest", "saved/part-1-0", "saved/part-1-1"}[_i];
    write_small_checkpoint();
    const char *path = scratch_path(name);
    static unsigned char bytes[1 << 14];
    FILE *file = fopen(path, "rb");
    const size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    for (size_t at = 0; at < size; at += at < 64 ? 1 : 23)
        for (int cut = 0; cut < 2; cut++) {
            bytes[at] ^= (unsigned char)(1 << at % 8);
            file = fopen(path, "wb");
            fwrite(bytes, 1, cut ? at : size, file);
            fclose(file);
            bytes[at] ^= (unsigned char)(1 << at % 8);
            expect_refusal(name, cut ? "cut" : "flipped");
        }
    remove(path);
    expect_refusal(name, "missing");
}

TEST(a_part_of_another_checkpoint_is_found)
{
    write_small_checkpoint();
    shell_ok("mv saved first");
    sim_run(&test_model_queues, 2, 1, "rows=1 length=2 load=3 end=4 output=/dev/null checkpoint=%s",
            folder());
    shell_ok("cp first/part-1-1 saved");
    expect_refusal("part-1-1", "swapped");
}

/* A limit on the size of files fails a write just as a full disk does. */
TEST_EACH(a_full_disk_leaves_the_last_checkpoint_whole, 2)
{
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "lps=100 end=12");
    sim_run(&built_in_phold, 3, 1, "lps=100 end=4 checkpoint=%s", folder());
    const char *before = shell_ok("cksum saved/*");

    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){20000, limit.rlim_max});
    const struct sim_result failed =
        sim_run(&built_in_phold, 2, 1, "end=8 resume=%s checkpoint=%s %s", folder(), folder(),
                _i ? "checkpoint-every=1" : "");
    setrlimit(RLIMIT_FSIZE, &limit);
    ck_assert_int_eq(failed.status, EBB_FAILED);
    EXPECT_CONTAINS(failed.error, "File too large");
    ck_assert_str_eq(shell_ok("cksum saved/*"), before);

    const struct sim_result got = sim_run(&built_in_phold, 2, 1, "end=12 resume=%s", folder());
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_str_eq(shell_ok("cksum saved/*"), before);
}

/* It spends nearly all of its time writing checkpoints, so that is where the kills fall. */
TEST(kill_9_at_any_moment_loses_nothing)
{
    const char *run = "$ebb phold --lps=300 --trace=7 --output=out --checkpoint=saved";
    shell_ok("%s --end=1; for i in $(seq 10 30); do old=$(cksum saved/manifest); "
             "%s --end=inf --resume=saved --checkpoint-every=0.02 & "
             "while kill -0 $! && [ \"$(cksum saved/manifest)\" = \"$old\" ]; do :; done; "
             "sleep 0.00$i; kill -KILL $!; wait $!; [ $? = 137 ] || exit 1; done",
             run, run);
    const char *last = shell_ok("$ebb --resume=saved --wall-time=0 --json=-");
    const double end = json_number(last, "time") + 2;
    const char *got =
        shell_ok("$mpi 2 %s --sync=optimistic --end=%.17g --resume=saved --json=-", run, end);
    const char *expected =
        shell_ok("$ebb phold --lps=300 --trace=7 --output=whole --end=%.17g --json=-", end);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    shell_ok("cmp out whole && [ $(ls saved | wc -l) = 3 ]");
}

TEST(a_run_stopped_by_the_clock_goes_on_where_it_was)
{
    const char *stopped =
        shell_ok("$mpi 2 $ebb phold --sync=optimistic --lps=64 --end=1e9 --wall-time=0.3 "
                 "--checkpoint=a/b --checkpoint-wall-time=0.05 --json=-");
    shell_ok("! ls a/b/part-1-0");
    const double end = json_number(stopped, "time") + 5;
    ck_assert_str_eq(
        json_value(shell_ok("$mpi 3 $ebb --resume a/b --end=%.17g --json=-", end), "digest"),
        json_value(shell_ok("$ebb phold --lps=64 --end=%.17g --json=-", end), "digest"));
}

static const struct {
    const char *call, *complaint;
} WRONG[] = {
    {"$ebb phold --resume=saved", "of the model 'reader', not 'phold'"},
    {"$ebb --resume=saved --size=4", "--size is 4, but the checkpoint was written with 3"},
    {"$ebb --resume=saved --seed=2", "--seed is 2"},
    {"$ebb --resume=saved --end=2", "--end takes a time of 5 or later"},
    {"echo more >>data; $ebb --resume=saved", "data, which --input names, has changed"},
    {"rm data; $ebb --resume=saved", "cannot read"},
    {"echo cut >out; $ebb --resume=saved --output=out",
     "out no longer holds what --output had taken"},
    {"sed -i 's/.state_size = 8/.state_size = 16/' reader.c; cc -shared -fPIC -I$root/core/include "
     "reader.c -o reader.so; $ebb --resume=saved",
     "has changed since"},
    {"$ebb --resume=saved --json=saved/manifest", "which is part of a checkpoint"},
    {"$ebb --resume=saved --output=reader.so", "would overwrite the plug-in"},
    {"$ebb --resume=nowhere", "there is no checkpoint in 'nowhere'"},
    {"$ebb phold --checkpoint=data", "--checkpoint: cannot write in 'data'"},
    {"mkdir mine; seq 99 >mine/manifest; $ebb phold --checkpoint=mine", "would be overwritten"},
    {"$ebb phold --checkpoint-every=1", "--checkpoint-every needs --checkpoint"},
};

static void write_reader_checkpoint(void)
{
    scratch_write(
        "reader.c",
        "#include <ebb.h>\n"
        "static void tick(ebb_lp *lp, void *s, void *m) { ebb_printf(lp, \"%g\\n\", ebb_now(lp)); "
        "ebb_send(lp, 0, 1, 0, 0); }\n"
        "static void init(ebb_lp *lp, void *s) { tick(lp, s, 0); }\n"
        "static const ebb_lp_type type = {.state_size = 8, .init = init, .forward = tick};\n"
        "static const ebb_option options[] = {{\"size\", EBB_INTEGER, \"1\"}, {\"input\", "
        "EBB_INPUT_FILE}, {0}};\n"
        "static void setup(ebb_sim *sim) { ebb_add_lps(sim, &type, ebb_integer(sim, \"size\")); }\n"
        "EBB_MODEL(.name = \"reader\", .options = options, .setup = setup);\n");
    build_plug_in("reader", "reader.c");
    shell_ok("echo text >data; $ebb ./reader.so --size=3 --input=data --end=5 --output=out "
             "--checkpoint=saved");
}

TEST_EACH(what_has_changed_is_refused_by_name, COUNT_OF(WRONG))
{
    write_reader_checkpoint();
    const struct outcome got = shell("%s", WRONG[_i].call);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, WRONG[_i].complaint);
}

TEST(files_may_move_and_options_may_be_repeated)
{
    write_reader_checkpoint();
    shell_ok("mv data moved; cp out before; $ebb ./reader.so --size=3.0 --input=moved "
             "--resume=saved --end=9 --output=new && "
             "$ebb ./reader.so --size=3 --end=9 --output=whole && cmp new whole && cmp out before");
}

TEST(output_goes_on_in_its_file_unless_told_otherwise)
{
    write_reader_checkpoint();
    shell_ok("$ebb --resume=saved --end=7 --checkpoint=later && $ebb --resume=later --end=9 "
             "--output=out && "
             "$ebb ./reader.so --size=3 --end=9 --output=whole && cmp out whole");
}
