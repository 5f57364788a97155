/* A checkpoint's folder, and the files around it, lose nothing to another run or a wrong call. */
#include "support/program.h"
#include "support/sim_run.h"

TEST(a_folder_in_use_is_refused_until_its_run_is_over_or_dead)
{
    struct buffer option = {0};
    buffer_printf(&option, "--checkpoint=%s", scratch_path("saved"));
    ebb_sim *sim = ebb_create(NULL, 3, (const char *[]){"phold", "--end=2", option.bytes}, NULL);
    ebb_run_until(sim, 1);
    for (int i = 0; i < 2; i++) {
        const struct outcome got = shell("$ebb phold --%s=saved", i ? "resume" : "checkpoint");
        ck_assert_int_eq(got.status, 2);
        EXPECT_CONTAINS(got.err, "another run is using 'saved'");
    }
    ck_assert_int_eq(ebb_run(sim), EBB_OK);
    shell_ok("$ebb --resume=saved --checkpoint=saved --end=inf & "
             "until [ -e saved/.ebb-lock ]; do sleep 0.01; done; kill -KILL $!; wait; "
             ": >saved/part-9-0; $ebb --resume=saved --checkpoint=saved --end=3");
    ck_assert_str_eq(shell_ok("LC_ALL=C ls -A saved"), "manifest\npart-10-0\n");
    ebb_destroy(sim);
    buffer_destroy(&option);
}

TEST(a_file_system_without_locks_draws_a_warning)
{
    scratch_write("nolock.c", "#include <errno.h>\n"
                              "int flock(int file, int kind) { errno = ENOSYS; return -1; }\n");
    const struct outcome got =
        shell("cc -shared -fPIC nolock.c -o nolock.so && ASAN_OPTIONS=verify_asan_link_order=0 "
              "LD_PRELOAD=./nolock.so $ebb phold --end=1 --checkpoint=saved");
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.err, "has no locks");
}

TEST(files_that_are_only_named_like_parts_are_kept)
{
    shell_ok("mkdir saved; cd saved; echo mine >part-2024-01; : >part-1-0; "
             "echo mine >part-18446744073709551615-0; cksum part-* >../before; "
             "$ebb phold --end=3 --checkpoint=. --checkpoint-every=1 && "
             "cksum $(cut -d' ' -f3 ../before) | cmp - ../before && [ $(ls | wc -l) = 5 ] && "
             "$ebb --resume=. --end=4");
}

TEST_EACH(a_short_file_named_as_the_manifest_is_not_overwritten, 2)
{
    const struct outcome got = shell("mkdir saved; echo mine >saved/manifest%s; "
                                     "$ebb phold --end=1 --checkpoint=saved",
                                     _i ? ".draft" : "");
    ck_assert_int_eq(got.status, 2);
    ck_assert_str_eq(shell_ok("ls -A saved | wc -l; cat saved/*"), "1\nmine\n");
}

TEST(a_run_says_when_it_will_replace_a_checkpoint)
{
    const char *run = "$ebb phold --end=1 --checkpoint=saved";
    ck_assert_str_eq(shell("%s", run).err, "");
    ck_assert_str_eq(shell("%s --resume=./saved", run).err, "");
    EXPECT_CONTAINS(shell("%s", run).err, "will replace the checkpoint in 'saved'");
}

TEST_EACH(a_refused_resume_touches_no_file, 4)
{
    const char *const wrong[] = {"--output=table --table=out", "--output=new --json=out",
                                 "--save-config=-",
                                 "--save-config=run --output=\"$(printf '\\1')\""};
    build_plug_in("slow", "$root/tests/cli/programs/slow.c");
    const char *list = "find . -type f | sort | xargs cksum";
    const char *before = shell_ok("$ebb ./slow.so --end=1 --output=out --table=table "
                                  "--checkpoint=saved >/dev/null; echo later >>out; %s",
                                  list);
    ck_assert_int_eq(shell("$ebb --resume=saved --end=2 %s", wrong[_i]).status, 2);
    ck_assert_str_eq(shell_ok("%s", list), before);
}

TEST(items_reach_their_ranks_from_parts_of_many_blocks)
{
    const char *folder = scratch_path("saved"), *model = "lps=4000 start-events=16";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s end=1.2", model);
    sim_run(&built_in_phold, 2, 1, "%s end=1 mapping=round-robin checkpoint=%s", model, folder);
    ck_assert_int_gt(strtol(shell_ok("wc -c <saved/part-1-0"), NULL, 10), 1 << 20);
    const struct sim_result got =
        sim_run(&built_in_phold, 7, 2, "end=1.2 mapping=round-robin resume=%s", folder);
    EXPECT_SAME_HISTORY(got, expected);
}

TEST(a_resume_opens_each_part_once_whatever_the_mapping)
{
    scratch_write("spy.c",
                  "#define _GNU_SOURCE\n#include <dlfcn.h>\n#include <stdio.h>\n"
                  "FILE *fopen(const char *path, const char *mode)\n"
                  "{ dprintf(2, \"opens %s\\n\", path);\n"
                  "  FILE *(*real)(const char *, const char *) = dlsym(RTLD_NEXT, \"fopen\");\n"
                  "  return real(path, mode); }\n");
    sim_run(&built_in_phold, 4, 1, "lps=40 end=1 mapping=round-robin checkpoint=%s",
            scratch_path("saved"));
    const struct outcome got =
        shell("cc -shared -fPIC spy.c -o spy.so -ldl && $mpi 3 env LD_PRELOAD=./spy.so "
              "ASAN_OPTIONS=verify_asan_link_order=0:detect_leaks=0 $ebb phold --resume=saved "
              "--mapping=round-robin --sync=optimistic");
    ck_assert_int_eq(got.status, 0);
    ck_assert_int_eq(count_occurrences(got.err, "opens saved/part-"), 4);
}
