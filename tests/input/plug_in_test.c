#include "support/program.h"

TEST(the_bank_runs_as_a_plug_in_with_the_same_output_on_any_rank_count)
{
    build_plug_in("bank", "$root/tests/test_models/bank.c");
    const char *expected = shell_ok("$ebb bank.so --end=150 --json=- --output=one");
    const char *got =
        shell_ok("$mpi 3 $ebb ./bank.so --end=150 --json=- --sync=optimistic --chaos=1 2>three");
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert_str_eq(json_value(got, "sum"), json_value(expected, "sum"));
    EXPECT_CONTAINS(shell_ok("grep -v ^ebb: three | cmp one - && cat one"), "a long queue");
    EXPECT_CONTAINS(shell_ok("$ebb ./bank.so --help"), "Customers queueing");
}

TEST(messages_of_any_size_cross_real_mpi)
{
    build_plug_in("tangle", "$root/tests/test_models/tangle.c");
    const char *expected = shell_ok("$ebb ./tangle.so --huge=17M --end=12 --json=-");
    const char *got = shell_ok("$mpi 3 $ebb ./tangle.so --huge=17M --end=12 --window=1 --json=-");
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
}

#define PLUG_IN(source)                                                                            \
    "echo '#include <ebb.h>\n" source "' | cc -shared -fPIC -I$root/core/include -x c - -o x.so"

static const struct {
    const char *making, *complaint;
} NOT_PLUG_INS[] = {
    {"true", "cannot read the plug-in ./x.so: No such file"},
    {"echo text >x.so", "is no plug-in: it is not a shared library"},
    {"mkdir x.so", "is no plug-in"},
    {PLUG_IN("int other;"), "it has no EBB_MODEL"},
    {PLUG_IN("int other;") "; truncate -s 3000 x.so", "it is cut short"},
    {PLUG_IN("void ebb_future(void); void setup(ebb_sim *s) { ebb_future(); } const ebb_model "
             "ebb_this_model = {EBB_INTERFACE + 1, .setup = setup};"),
     "of a newer ebb"},
    {PLUG_IN("void typo(void); void setup(ebb_sim *s) { typo(); } EBB_MODEL(.name = \"x\", .setup "
             "= setup);"),
     "undefined symbol: typo"},
    {PLUG_IN("EBB_MODEL(.summary = \"x\");"), "has no .name"},
    {PLUG_IN("const ebb_option o[] = {{\"end\"}, {0}}; EBB_MODEL(.name = \"x\", .options = o);"),
     "declares --end wrongly: that name is taken"},
};

TEST_EACH(a_file_that_is_no_plug_in_gets_a_clear_error, COUNT_OF(NOT_PLUG_INS))
{
    shell_ok("%s", NOT_PLUG_INS[_i].making);
    const struct outcome got = shell("$ebb ./x.so");
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, NOT_PLUG_INS[_i].complaint);
}

TEST(a_plug_in_keeps_an_option_whose_name_the_kernel_has_too)
{
    scratch_write(
        "x.c",
        "#include <ebb.h>\n"
        "static const ebb_option o[] = {{\"threads\", EBB_TEXT, \"wool\"}, "
        "{\"timeline\", EBB_OUTPUT_FILE}, {0}};\n"
        "static void run(ebb_lp *lp, void *s, void *m) {}\n"
        "static const ebb_lp_type type = {.forward = run};\n"
        "static void setup(ebb_sim *s) { ebb_add_lps(s, &type, 1); ebb_fprintf(ebb_stand_in(s), "
        "ebb_open(s, \"timeline\"), \"%s\", ebb_text(s, \"threads\")); }\n"
        "EBB_MODEL(.name = \"x\", .options = o, .setup = setup);\n");
    build_plug_in("x", "x.c");
    const char *report = shell_ok(
        "$ebb ./x.so --threads silk --timeline=a --json=- --checkpoint=kept --save-config=run.xml");
    ck_assert_str_eq(scratch_read("a"), "silk");
    ck_assert_int_eq(count_occurrences(report, "\"threads\""), 1);
    ck_assert_str_eq(json_value(shell_ok("$ebb --resume=kept --json=-"), "threads"), "silk");
    shell_ok("$ebb --config=run.xml --timeline=b");
    ck_assert_str_eq(scratch_read("b"), "silk");
    const char *help = shell_ok("$ebb ./x.so --help");
    ck_assert_int_eq(count_occurrences(help, "--threads="), 1);
    EXPECT_CONTAINS(help, "--checkpoint=DIR");
}

TEST(ebb_new_writes_a_model_that_builds_and_passes_the_check)
{
    EXPECT_CONTAINS(
        shell_ok("$ebb new my-shop && MAKEFLAGS= CFLAGS='-Wall -Wextra -Werror' make -C my-shop && "
                 "$ebb my-shop/my-shop.so --sync=check --end=20 --servers=10"),
        "passed");
    const struct outcome again = shell("echo mine >my-shop/my-shop.c; $ebb new my-shop");
    ck_assert_int_eq(again.status, 2);
    ck_assert_str_eq(scratch_read("my-shop/my-shop.c"), "mine\n");
    ck_assert_int_eq(shell("$ebb new 'a\"b'").status, 2);
}
