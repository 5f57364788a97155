/* Today's build must compute what release 1.0.0 did, and open what it wrote: 1.0.0/README.md. */
#include "support/program.h"

#define PINNED "\"$root/tests/release/1.0.0\""

static const char *const RUNS[] = {"phold-uniform",
                                   "phold-gaussian",
                                   "phold-shifting",
                                   "phold-hot",
                                   "phold-ring",
                                   "phold-smallworld",
                                   "dragonfly-minimal",
                                   "dragonfly-valiant",
                                   "dragonfly-ugal",
                                   "dragonfly-messages",
                                   "traffic-given",
                                   "traffic-free-flow",
                                   "traffic-equilibrium",
                                   "traffic-reroute",
                                   "traffic-tntp",
                                   "traffic-grid",
                                   "sirs",
                                   "lvt",
                                   "depots"};

#define PLANS "--end=inf --network=network.xml --demand=plans.xml"

/* A resumed run is told its end and where its files are now, and takes the rest as written. */
static const struct {
    const char *run, *words;
} CHECKPOINTS[] = {
    {"phold-uniform", "--end=30"},
    {"dragonfly-ugal", "--end=300"},
    {"dragonfly-messages", "--end=inf --messages=messages.csv"},
    {"traffic-given", PLANS " --trips-csv=traffic-trips.csv --links-csv=traffic-links.csv"},
    {"traffic-free-flow", PLANS},
    {"traffic-equilibrium", PLANS},
    {"traffic-reroute", PLANS},
    {"traffic-tntp", "--end=inf --network=net.tntp --demand=trips.tntp"},
    {"sirs", "--end=4"},
    {"lvt", "--end=40"},
    {"depots",
     "./depots.so --end=20 --price=price.txt --log=depots-log.txt --output=depots-output.txt"},
};

static const char *const DISTRIBUTIONS[] = {"uniform",   "below",    "exponential", "normal",
                                            "lognormal", "gamma",    "weibull",     "pareto",
                                            "geometric", "binomial", "poisson"};

static const char *skip_separators(const char *json)
{
    return json + strspn(json, " \n,:");
}

/* Of a text with its quotes, a number or a word. */
static int token_length(const char *json)
{
    int length = 1;
    if (*json != '"')
        return (int)strcspn(json, " \n,]}");
    for (; json[length] != '"'; length += json[length] == '\\' ? 2 : 1)
        EXPECT(json[length], "a text has no end: %.100s", json);
    return length + 1;
}

/* Writes a line "PATH VALUE" for each value within this one, and for each array's length. Returns
 * where the value ends. */
static const char *flatten(const char *json, const char *path, FILE *lines)
{
    if (*json != '{' && *json != '[') {
        const int length = token_length(json);
        EXPECT(length, "%s has no value", path);
        char *end;
        const double number = strtod(json, &end);
        if (end == json + length)
            fprintf(lines, "%s %.17g\n", path, number);
        else
            fprintf(lines, "%s %.*s\n", path, length, json);
        return json + length;
    }
    const bool is_array = *json++ == '[';
    int count = 0;
    for (; *(json = skip_separators(json)) != (is_array ? ']' : '}'); count++) {
        char inner[200];
        if (is_array) {
            snprintf(inner, sizeof inner, "%s[%d]", path, count);
        } else {
            EXPECT(*json == '"', "%s lacks a key", path);
            const int length = token_length(json);
            snprintf(inner, sizeof inner, "%s.%.*s", path, length - 2, json + 1);
            json = skip_separators(json + length);
        }
        json = flatten(json, inner, lines);
    }
    if (is_array)
        fprintf(lines, "%s[] %d\n", path, count);
    return json + 1;
}

/* Each line follows a line end. For the caller to free. */
static char *lines_of(const char *file)
{
    char *text;
    size_t size;
    FILE *lines = open_memstream(&text, &size);
    EXPECT(lines, "out of memory");
    fputc('\n', lines);
    flatten(scratch_read(file), "", lines);
    fclose(lines);
    return text;
}

/* Every key of expected.json has the same value in report.json, which may have more. */
static void expect_pinned_report(const char *name)
{
    char *expected = lines_of("expected.json"), *got = lines_of("report.json");
    EXPECT_CONTAINS(expected, "\n.digest \"");
    for (const char *line = expected; line[1]; line = strchr(line + 1, '\n')) {
        const size_t length = strcspn(line + 1, "\n");
        if (memmem(got, strlen(got), line, length + 2))
            continue;
        const char *now = memmem(got, strlen(got), line, strcspn(line, " ") + 1);
        now = now ? now + 1 : "no such key";
        ck_abort_msg("%s: 1.0.0 gave %.*s, but this build gives %.*s", name, (int)length, line + 1,
                     (int)strcspn(now, "\n"), now);
    }
    free(expected);
    free(got);
}

/* The source finds the kept header beside it; today's is on no include path. */
static void build_pinned_plug_in(const char *name)
{
    shell_ok("${EBB_CC:-cc} -O0 -shared -fPIC -ffp-contract=off " PINNED "/sources/%s.c -o %s.so",
             name, name);
}

static void copy_run(const char *run)
{
    shell_ok("cp -R " PINNED "/inputs/. " PINNED "/runs/%s/. . && chmod -R u+w .", run);
    if (!strcmp(run, "depots"))
        build_pinned_plug_in(run);
}

static void expect_pinned_run(const char *run)
{
    expect_pinned_report(run);
    if (!strcmp(run, "depots"))
        shell_ok("for f in depots-log.txt depots-output.txt; do diff expected-$f $f || exit; done");
}

TEST_EACH(a_model_gives_the_digest_and_results_of_1_0_0, COUNT_OF(RUNS))
{
    copy_run(RUNS[_i]);
    shell_ok("$ebb $(cat words) --json=report.json");
    expect_pinned_run(RUNS[_i]);
}

TEST_EACH(a_run_file_of_1_0_0_repeats_its_run, COUNT_OF(RUNS))
{
    copy_run(RUNS[_i]);
    shell_ok("$ebb --config=run.xml");
    expect_pinned_run(RUNS[_i]);
}

TEST_EACH(a_checkpoint_of_1_0_0_resumes_on_one_rank_and_on_two, 2 * COUNT_OF(CHECKPOINTS))
{
    const int ranks = 1 + _i % 2;
    const char *run = CHECKPOINTS[_i / 2].run;
    copy_run(run);
    shell_ok("%s $ebb %s --resume=checkpoint --json=report.json", ranks == 2 ? "$mpi 2" : "",
             CHECKPOINTS[_i / 2].words);
    ck_assert(json_number(scratch_read("report.json"), "ranks") == ranks);
    expect_pinned_run(run);
}

TEST_EACH(a_distribution_draws_what_it_did_in_1_0_0, COUNT_OF(DISTRIBUTIONS))
{
    const char *name = DISTRIBUTIONS[_i];
    build_pinned_plug_in("draws");
    shell_ok("cp " PINNED "/distributions/%s.json expected.json && "
             "$ebb ./draws.so --from=%s --json=report.json",
             name, name);
    expect_pinned_report(name);
}

TEST(a_plug_in_of_1_0_0_is_rolled_back_rightly)
{
    copy_run("depots");
    shell_ok("$ebb $(cat words) --sync=optimistic --chaos=1 --json=report.json");
    ck_assert(json_number(scratch_read("report.json"), "rolled_back") > 0);
    expect_pinned_run("depots");
}

TEST(a_program_of_1_0_0_runs_with_this_library_alone_and_on_two_ranks)
{
    build_pinned_plug_in("depots");
    shell_ok("cp " PINNED "/program/expected.json . && flags=\"$root/scripts/mpi-flags\" && "
             "${EBB_CC:-cc} -O0 -ffp-contract=off $(\"$flags\" compile) " PINNED
             "/sources/program.c "
             "\"$build/libebb.so.1\" -Wl,-rpath,\"$build\" $(\"$flags\" link) -o program");
    for (int ranks = 1; ranks <= 2; ranks++) {
        shell_ok("rm -f text report.json && %s >printed && diff " PINNED
                 "/program/printed printed && "
                 "diff " PINNED "/program/text text",
                 ranks == 2 ? "$mpi 2 ./program mpi" : "./program");
        ck_assert(json_number(scratch_read("report.json"), "ranks") == ranks);
        expect_pinned_report("program");
    }
}

TEST(the_kept_header_is_that_of_1_0_0)
{
    ck_assert_str_eq(shell_ok("cksum <" PINNED "/sources/ebb.h"), "1781318856 12371\n");
}
