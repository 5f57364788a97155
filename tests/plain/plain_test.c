/* Models in plain C and C++, made by `ebb build`. */
#include "support/program.h"

#define PROGRAMS "\"$root/tests/plain/programs\""
#define CHAOS "--sync=optimistic --chaos=1"

static const char *const C_COMPILERS[] = {"gcc", "clang"};

static bool have_compilers(const char *test)
{
    if (!shell("for c in gcc g++ clang clang++; do command -v $c || exit; done").status)
        return true;
    test_skip(test, "it needs both GCC and Clang");
    return false;
}

/* `how` starts the other run. The model's output is left in one.txt, and the other's report is
 * returned. */
static const char *expect_sequential_result(const char *call, const char *how, const char *options)
{
    const char *one = shell_ok("$ebb %s --output=one.txt --json=-", call);
    const char *other = shell_ok("%s $ebb %s %s --output=two.txt --json=-", how, call, options);
    ck_assert_str_eq(json_value(one, "digest"), json_value(other, "digest"));
    ck_assert_str_eq(json_value(one, "results_digest"), json_value(other, "results_digest"));
    shell_ok("cmp one.txt two.txt");
    return other;
}

static void expect_undone_exactly(const char *call)
{
    ck_assert(json_number(expect_sequential_result(call, "", CHAOS), "rolled_back") > 20);
}

/* C with each compiler and level, and C++, which is slow to compile, once with each compiler. */
static const int SEEDS[] = {0, 1, 2, 3, 4, 5, 8, 9};

TEST_EACH(random_programs_give_the_sequential_result, COUNT_OF(SEEDS))
{
    if (have_compilers(__func__))
        shell_ok("\"$root/tests/plain/random-programs\" $ebb --seed=%d", SEEDS[_i]);
}

/* ---- Stores that a compiler may give no hook */

struct statement {
    const char *prelude, *text;
    const char *gap[2]; /* what `ebb build` must say with GCC and with Clang; NULL for nothing */
    const char *flags;
};

#define BOTH(gap)                                                                                  \
    {                                                                                              \
        gap, gap                                                                                   \
    }
#define VECTORS "#include <emmintrin.h>\n"

static const struct statement STATEMENTS[] = {
    {"#define MEMBERS double _Complex z;", "s->z = s->z * 0.5 + (double)b", {"complex", NULL}, ""},
    {"", "__sync_fetch_and_add(&s->words[a % 8], b)", BOTH(NULL), ""},
    {"", "__atomic_exchange_n(&s->words[a % 8], b, __ATOMIC_RELAXED)", BOTH(NULL), ""},
    {"",
     "s->words[7] += __atomic_compare_exchange_n(&a, &s->words[a % 4], b, 0, 5, 5)",
     {"atomic", NULL},
     ""},
    {"", "s->words[7] += __builtin_add_overflow(a, b, &s->words[a % 4])", BOTH(NULL), ""},
    {"", "__builtin_memmove(s->words, s->words + 1, 24); s->words[1] = b", BOTH(NULL), ""},
    {"", "__builtin_stpcpy((char *)s->words + a % 32, \"abc\")", {"", ""}, ""},
    {"", "sscanf(b & 1 ? \"odd\" : \"even\", \"%s\", (char *)s->words + a % 32)", BOTH(NULL), ""},
    {"", "snprintf(NULL, 0, \"%d%n\", (int)b, (int *)&s->words[a % 8])", BOTH(NULL), ""},
    {"", "swprintf((wchar_t *)s->words, 9, L\"%d\", (int)b)", BOTH("it uses swprintf"), ""},
    {"__attribute__((no_sanitize(\"address\", \"kernel-address\"), noinline))\n"
     "static void set(uint64_t *to, uint64_t b) { *to = b; }",
     "set(&s->words[a % 8], b)", BOTH("no_sanitize"), ""},
    {"void set(uint64_t *, uint64_t);", "set(&s->words[a % 8], b)", BOTH("did not compile set.o"),
     "set.o"},
    {"void set(uint64_t *, uint64_t);", "set(&s->words[a % 8], b)", BOTH("it uses set"),
     "-L. -lset"},
    {"void set(uint64_t *, uint64_t);", "set(&s->words[a % 8], b)", BOTH(NULL), "set.c -flto"},
    {"", "s->words[a % 8] = b", BOTH("-fsanitize=undefined"),
     "-fsanitize=undefined -fsanitize-undefined-trap-on-error"},
    {"", "memcpy((char *)s->words + a % 8, &b, a % 7)", BOTH(NULL), "-D_FORTIFY_SOURCE=2 -Os"},
    {"", "s->words[a % 8] = b; __asm__ volatile(\"\" ::: \"memory\")", BOTH(NULL), "-Og"},
#ifdef __x86_64__
    {"", "__asm__(\"movq %1, %0\" : \"=m\"(s->words[a % 8]) : \"r\"(b))", BOTH("assembly"), ""},
    {VECTORS, "_mm_storeu_si128((__m128i *)&s->words[a % 7], _mm_set1_epi32((int)b))", BOTH(NULL),
     ""},
    {VECTORS, "_mm_stream_si32((int *)&s->words[a % 8], (int)b)", {"intrinsic", NULL}, ""},
    {VECTORS, "_mm_maskmoveu_si128(_mm_set1_epi32((int)b), _mm_set1_epi32((int)a), (char *)s)",
     BOTH("intrinsic"), ""},
#endif
};

static struct outcome build_statement(const char *compiler, const char *prelude, const char *text,
                                      const char *flags)
{
    char source[1024];
    snprintf(source, sizeof source, "%s\n#define STATEMENT %s\n", prelude, text);
    scratch_write("statement.h", source);
    const struct outcome built =
        shell("CC=%s $ebb build " PROGRAMS "/one_statement.c -I. -w -o x.so %s", compiler, flags);
    EXPECT(!built.status, "%s", built.err);
    return built;
}

TEST_EACH(a_store_is_logged_or_else_named_as_a_gap, 2 * COUNT_OF(STATEMENTS))
{
    if (!have_compilers(__func__))
        return;
    const struct statement *statement = &STATEMENTS[_i / 2];
    scratch_write("set.c",
                  "#include <stdint.h>\nvoid set(uint64_t *to, uint64_t b) { *to = b; }\n");
    if (strstr(statement->flags, "set"))
        shell_ok("cc -fPIC -c set.c && ar rc libset.a set.o");
    const char *gap = statement->gap[_i % 2];
    const char *note =
        build_statement(C_COMPILERS[_i % 2], statement->prelude, statement->text, statement->flags)
            .err;
    if (gap)
        EXPECT_CONTAINS(note, gap);
    else
        ck_assert_str_eq(note, "");
    expect_undone_exactly("./x.so --end=20");
}

/* ---- The C library in handlers */

static const char *const FAILURES[][2] = {
    {"assert(ebb_now(lp) < 5)", "assert(ebb_now(lp) < 5) failed"},
    {"if (ebb_now(lp) > 5) abort()", "abort()"},
    {"if (ebb_now(lp) > 5) exit(0)", "ebb_stop"},
};

TEST_EACH(ending_the_process_fails_the_run_at_the_same_event, COUNT_OF(FAILURES))
{
    build_statement("cc", "", FAILURES[_i][0], "");
    const struct outcome one = shell("$ebb ./x.so"), other = shell("$ebb ./x.so " CHAOS);
    ck_assert_int_eq(one.status, 1);
    ck_assert_int_eq(other.status, 1);
    EXPECT_CONTAINS(one.err, FAILURES[_i][1]);
    EXPECT_CONTAINS(one.err, "cell LP");
    ck_assert_str_eq(one.err, other.err);
}

TEST(rand_and_the_clock_draw_a_warning_only_when_called)
{
    build_statement("cc", "", "if (ebb_now(lp) > 5) s->words[0] = rand() + time(NULL)", "");
    ck_assert_str_eq(shell("$ebb ./x.so --end=4").err, "");
    const struct outcome run = shell("$ebb ./x.so --end=9 2>&1");
    ck_assert_int_eq(run.status, 0);
    ck_assert_int_eq(count_occurrences(run.out, "ebb_uniform"), 1);
    ck_assert_int_eq(count_occurrences(run.out, "ebb_now"), 1);
}

TEST(a_file_and_standard_error_get_each_event_once)
{
    build_statement(
        "cc", "",
        "FILE *f = fopen(\"log\", \"a\"); fprintf(f, \"%a\\n\", ebb_now(lp)); fclose(f); "
        "fprintf(stderr, \"%a\\n\", ebb_now(lp))",
        "");
    const char *report = shell_ok(
        "$ebb ./x.so --end=5 2>once >/dev/null && cmp log once && rm log && "
        "$ebb ./x.so --end=5 " CHAOS " --json=- 2>errors && cmp log once && cmp errors once");
    ck_assert_int_eq(count_occurrences(scratch_read("log"), "\n"),
                     (int)json_number(report, "committed"));
}

TEST(an_array_that_lps_share_gets_each_event_once)
{
    build_statement("cc", "static uint64_t counts[LPS];",
                    "s->words[0] += a % 9 ? 1 : ++counts[ebb_self(lp)]", "");
    expect_undone_exactly("./x.so --end=20");
    /* Here a rollback coasts forward, through safe events too. */
    build_statement("cc", "static uint64_t counts[LPS];",
                    "s->words[0] += a % 9 ? 1 : ++counts[ebb_self(lp)]; __asm__(\"nop\")", "");
    expect_undone_exactly("./x.so --end=200");
}

TEST_EACH(a_global_counter_is_named_by_the_build_or_by_the_run, 2)
{
    if (!have_compilers(__func__))
        return;
    const struct outcome built =
        build_statement(C_COMPILERS[_i], "long total;", "total += (long)b", "");
    if (_i)
        EXPECT_CONTAINS(shell("$ebb ./x.so --end=9 " CHAOS).err, "static or global variable");
    else
        EXPECT_CONTAINS(built.err, "static or global variable total.");
}

TEST(lists_from_malloc_and_printf_work_on_two_ranks)
{
    ck_assert_str_eq(shell("$ebb build " PROGRAMS "/queues.c -o queues.so").err, "");
    expect_undone_exactly("./queues.so");
    expect_sequential_result("./queues.so", "$mpi 2", "--sync=optimistic");
    build_plug_in("plain", "$root/tests/plain/programs/queues.c");
    shell_ok("$ebb ./plain.so | grep ^done | cmp - one.txt");

    const struct outcome refused = shell("$ebb ./queues.so --checkpoint=kept");
    ck_assert_int_eq(refused.status, 2);
    EXPECT_CONTAINS(refused.err, "pack");
    ck_assert_str_eq(refused.out, "");
}

static const char *const POINTERS[] = {"\"text\"", "ebb_shared(lp)", "stdout", "getenv(\"PATH\")"};

TEST_EACH(a_state_with_a_pointer_gets_no_checkpoint, COUNT_OF(POINTERS))
{
    scratch_write("m.c", "#include <ebb.h>\n#include <stdio.h>\n#include <stdlib.h>\n"
                         "static void init(ebb_lp *lp, void *s) { ((const void **)s)[1] = P; }\n"
                         "static void forward(ebb_lp *lp, void *s, void *m) {}\n"
                         "static const ebb_lp_type type = {\"cell\", 16, init, forward};\n"
                         "static void setup(ebb_sim *sim)\n"
                         "{ ebb_share(sim, 8); ebb_add_lps(sim, &type, 2); }\n"
                         "EBB_MODEL(.name = \"m\", .setup = setup);\n");
    shell_ok("$ebb build m.c '-DP=%s' && $ebb ./m.so", POINTERS[_i]);
    const struct outcome refused = shell("$ebb ./m.so --checkpoint=kept");
    ck_assert_int_eq(refused.status, 2);
    EXPECT_CONTAINS(refused.err, "byte 8 of its state holds a pointer");
}

/* ---- The C++ library in handlers */

TEST_EACH(the_habits_of_cpp_are_safe, 2)
{
    if (!have_compilers(__func__))
        return;
    /* Clang has the log, and GCC, with a file stream, has snapshots. */
    const struct outcome built = shell("%s $ebb build " PROGRAMS "/habits.cpp -o x.so %s",
                                       _i ? "CXX=clang++" : "CXX=g++", _i ? "" : "-DWITH_FILE");
    ck_assert_int_eq(built.status, 0);
    ck_assert_msg(_i ? !*built.err : !!strstr(built.err, "it uses std::"), "%s", built.err);
    expect_undone_exactly("./x.so --habit=vector");
    expect_undone_exactly("./x.so --habit=reverse");
    expect_sequential_result("./x.so --habit=early", "$mpi 2", "--sync=optimistic");

    expect_sequential_result("./x.so --habit=format", "", "--sync=racer --threads=2");
    expect_undone_exactly("./x.so --habit=format");
    shell_ok("test -s one.txt && ! grep -vE '^at [0-9]+\\.[0-9][0-9] [0-9][0-9]$' one.txt");

    const struct outcome thrown = shell("$ebb ./x.so --habit=throw " CHAOS);
    ck_assert_int_eq(thrown.status, 1);
    EXPECT_CONTAINS(thrown.err, "std::runtime_error: the shop is full");
    ck_assert_str_eq(strstr(thrown.err, "ebb: shop LP"), shell("$ebb ./x.so --habit=throw").err);

    expect_undone_exactly("./x.so --habit=count");
    expect_undone_exactly("./x.so --habit=outside");
    EXPECT_CONTAINS(shell("$ebb ./x.so --habit=count " CHAOS).err, "memory that is not its LP's");
    /* GCC gives no hook to a store into a static variable. */
    if (_i) {
        expect_undone_exactly("./x.so --habit=scratch");
        expect_undone_exactly("./x.so --habit=cache");
    }

    EXPECT_CONTAINS(shell_ok("$ebb ./x.so --habit=clock 2>&1"), "ebb_now");
    if (!_i)
        shell_ok("$ebb ./x.so --habit=file && mv times.txt once && test -s once && "
                 "$ebb ./x.so --habit=file " CHAOS " && cmp times.txt once");
}

/* ---- The command */

static const char *const WRONG_CALLS[][2] = {
    {"$ebb build", "needs a C or C++ source"},
    {"$ebb build absent.c", "cannot read absent.c"},
    {"$ebb build m.c notes.txt", "notes.txt is not a source"},
    {"$ebb build m.c -o", "-o needs a value"},
    {"$ebb build m.c -o m.c", "over a source"},
    {"$ebb build m.c -o absent/m.so", "cannot write absent/m.so"},
    {"$ebb build -c m.c", "does not take -c"},
    {"$ebb build m.c -DBROKEN", "m.so was not built"},
    {"CC=absent $ebb build m.c", "cannot run absent"},
    {"TMPDIR=absent $ebb build m.c", "cannot make a folder in absent"},
};

TEST_EACH(a_wrong_call_is_named_and_leaves_nothing, COUNT_OF(WRONG_CALLS))
{
    scratch_write("m.c", "#ifdef BROKEN\n#error broken\n#endif\n");
    const struct outcome call =
        shell("mkdir tmp; touch notes.txt; export TMPDIR=tmp; %s", WRONG_CALLS[_i][0]);
    ck_assert_int_eq(call.status, 2);
    EXPECT_CONTAINS(call.err, WRONG_CALLS[_i][1]);
    ck_assert_str_eq(shell_ok("find . -type f ! -name '.*' | sort"), "./m.c\n./notes.txt\n");
}

TEST(sources_may_have_any_name_and_define_what_the_library_does)
{
    scratch_write("own time.c", "int time(int x) { return x + 1; }\n");
    scratch_write("my \"model\".c",
                  "#include <ebb.h>\nint time(int);\n"
                  "static void setup(ebb_sim *sim) { ebb_refuse(sim, \"%d\", time(N)); }\n"
                  "EBB_MODEL(.name = \"m\", .setup = setup);\n");
    shell_ok("mkdir 'a b' && TMPDIR='a b' CC='cc -w' $ebb build my*.c 'own time.c' -D N=41");
    EXPECT_CONTAINS(shell("$ebb ./my*.so").err, "42");
    EXPECT_CONTAINS(shell_ok("$ebb build --help"), "Usage: ebb build FILE...");
}

TEST(ebb_new_writes_cpp_that_has_a_log_moves_and_resumes)
{
    ck_assert_str_eq(
        shell("$ebb new shop --cpp && MAKEFLAGS= CXXFLAGS='-Wall -Werror' make -C shop").err, "");
    expect_undone_exactly("shop/shop.so --end=20");
    const char *moved = expect_sequential_result("shop/shop.so --end=100", "$mpi 2", CHAOS);
    ck_assert(json_number(moved, "migrated_lps") > 0);
    shell_ok("$ebb shop/shop.so --end=10 --checkpoint=half");
    ck_assert_str_eq(json_value(shell_ok("$ebb --resume=half --end=20 --json=-"), "results_digest"),
                     json_value(shell_ok("$ebb shop/shop.so --end=20 --json=-"), "results_digest"));
}

/* A small state is copied with its message, unless the log can spare the copy of a large one. */
TEST_EACH(a_large_message_that_a_handler_changes_is_restored, 2)
{
    scratch_write("m.c", "#include <ebb.h>\ntypedef struct { uint64_t words[700]; } load;\n"
                         "static void init(ebb_lp *lp, void *s)\n"
                         "{ ebb_send(lp, ebb_self(lp), 1, &(load){0}, sizeof(load)); }\n"
                         "static void forward(ebb_lp *lp, void *s, void *m)\n"
                         "{ *(uint64_t *)s += ++((load *)m)->words[ebb_below(lp, 4) * 233];\n"
                         "  ebb_tally(lp, \"sum\", *(uint64_t *)s);\n"
                         "  ebb_send(lp, ebb_below(lp, 9), 1, m, sizeof(load)); }\n"
                         "static const ebb_lp_type type = {\"t\", 8, init, forward};\n"
                         "static void setup(ebb_sim *sim) { ebb_add_lps(sim, &type, 9); }\n"
                         "EBB_MODEL(.name = \"m\", .setup = setup);\n");
    shell_ok("%s m.c -o m.so", _i ? "$ebb build" : "cc -shared -fPIC -I\"$root/core/include\"");
    expect_undone_exactly("./m.so --end=50");
}
