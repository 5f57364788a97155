/* The --messages file, as people really save it. */
#include "dragonfly/runs.h"

#define CLEAN "time,source,destination,bytes\\n0,0,9,64\\n1.5,3,70,2048\\n1200,3,1,100\\n"

static const char *const SAME_MESSAGES[] = {
    "printf '\\357\\273\\277" CLEAN "'",
    "printf '" CLEAN "' | sed 's/$/\\r/'",
    "printf '" CLEAN "' | tr '\\n' '\\r'",
    "printf '" CLEAN "' | iconv -t UTF-16",
    "printf '" CLEAN "' | iconv -t UTF-16BE",
    "printf '" CLEAN "' | iconv -t UTF-32",
    "printf '" CLEAN "' | tr , '\\t'",
    "printf '" CLEAN "' | tr ,. ';,'",
    "printf '" CLEAN "' | sed 's/,/   /g'",
    "printf '" CLEAN "' | sed 's/[^,]*/ \"&\" /g; s/$/,,/'",
    "printf '" CLEAN "' | sed '1s/^/# /'",
    "printf '" CLEAN "' | sed '1h; 3G'",
    "printf '1200,3,1,100\\n0,0,9,64\\n1.5,3,70,2048'",
    "printf '0.0e+00 0.0 9.0 6.4e1\\n1.5E0 3 70 2.048E+03\\n1.2e3 3 1 100\\n'",
    "printf 'Zeit;Quelle;Ziel;Gr\\366\\337e\\n0;0;9;64\\n1,5;3;70;2.048\\n1.200;3;1;100\\n'",
    "printf 'sep=,\\nRun,2024\\n\\n" CLEAN ",,,\\n\\n#0,0,1,64\\n# done\\n'",
    "printf 't,src,dst,size\\n0,0,9,64\\n1.5,3,70,\"2,048\"\\n\"1,200.0\",3,1,100\\n'",
    "printf 't;src;dst;size\\n0;0;9;64\\n1,5;3;70;2\\302\\240048\\n1 200;3;1;100\\n'",
    ("printf ',Size (B),Note,DST,Source_id,Time [ns]\\n0,64,\"a,\\n\"\"b\"\"\",9,0,0\\n"
     "1,2048,,70,3,1.5\\n2,100,5\" disk,1,3,1200\\n'"),
};

TEST_EACH(a_file_reads_like_the_clean_one, COUNT_OF(SAME_MESSAGES))
{
    shell_ok("printf '" CLEAN "' > clean.csv; %s > other.csv", SAME_MESSAGES[_i]);
    const char *clean = DRAGONFLY("--p=2 --messages=clean.csv");
    const char *other = DRAGONFLY("--p=2 --messages=other.csv");
    EXPECT_NEAR(FIGURE(clean, "packets"), 1 + 32 + 2, 0);
    ck_assert_str_eq(json_value(other, "digest"), json_value(clean, "digest"));
}

static const char *const FAULTS[][2] = {
    {"0,0,1,64\\n\\n1,72,1,64",
     "m.csv:3: 'source' takes a terminal's number from 0 to 71, not '72'"},
    {"0,0,1,64\\r\\n1,0,-1,64", "m.csv:2: 'destination' takes"},
    {"-1,0,1,64", "m.csv:1: 'time' takes"},
    {"nan,0,1,64", "m.csv:1: 'time' takes"},
    {"0,0,1,64\\n#DIV/0!,0,1,64", "m.csv:2: 'time' takes"},
    {"#N/A;0;1;64\\n0;0;1;64", "m.csv:1: 'time' takes"},
    {"1e999,0,1,64", "m.csv:1: 'time' takes"},
    {"0,0,1,64\\n1e16,0,1,64", "spans more than 1e+15"},
    {"0,0,1,6.5", "m.csv:1: 'bytes' takes a whole number"},
    {"0,0,1,64kB", "not '64kB'"},
    {"0,0,1", "m.csv:1: 'bytes' is missing"},
    {"0,0,1,64\\n1,5,0,1,64", "m.csv:2: the row has 5 cells, but there are 4 columns"},
    {"0,0,1,64\\n1,0,1,\"64\\n2,0,1,64", "m.csv:2: the quote that opens cell 4 is never closed"},
    {"1,500;0;1;64", "m.csv:1: the time '1,500' could be 1.5 or 1500"},
    {"1,5;0;1;64\\n2.5;0;1;64", "m.csv:2: '2.5' does not have the decimal mark"},
    {"source,destination,when,bytes\\n0,1,2,64", "m.csv:1: the header needs exactly one column"},
    {"time,source,destination,bytes\\n", "m.csv holds no messages"},
    {"", "m.csv holds no messages"},
    {"PK\\3\\4\\24\\0\\6\\0", "it is not text"},
};

TEST_EACH(a_fault_is_refused_with_its_line, COUNT_OF(FAULTS))
{
    const struct outcome got =
        shell("printf -- '%s' > m.csv; $ebb dragonfly --p=2 --messages=m.csv", FAULTS[_i][0]);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, FAULTS[_i][1]);
}

TEST(messages_of_one_time_leave_in_the_order_of_their_lines)
{
    shell_ok("printf '5,0,1,640\\n5,0,1,64\\n' > long.csv; tac long.csv > short.csv");
    const char *long_first = DRAGONFLY("--p=2 --messages=long.csv");
    const char *short_first = DRAGONFLY("--p=2 --messages=short.csv");
    EXPECT_NEAR(dragonfly_result(long_first, "message_latency", "min"), 3 + 10, 0);
    EXPECT_NEAR(dragonfly_result(short_first, "message_latency", "min"), 3 + 1, 0);
}

TEST(the_default_end_fits_the_messages_and_the_warm_up)
{
    shell_ok("printf '0,0,1,64\\n1e6,0,1,64\\n' > m.csv");
    EXPECT_NEAR(FIGURE(DRAGONFLY("--p=2 --messages=m.csv"), "messages"), 2, 0);
    EXPECT_NEAR(FIGURE(DRAGONFLY("--p=2 --messages=m.csv --end=1000"), "messages"), 1, 0);
    EXPECT_NEAR(json_number(DRAGONFLY("--p=1 --warmup=12000"), "time"), 24000, 0);
}

/* Messages that get in each other's way, at times that no double holds, on links that take 0.08
 * for a byte. `start` is written before each time's three whole digits. */
static void write_trace(const char *start)
{
    FILE *file = open_scratch("m.csv", "w");
    for (int i = 0; i < 200; i++)
        fprintf(file, "%s%03d.%d,%d,%d,%d\n", start, i * 7 % 300, i % 10, i % 5, i * i % 72, i);
    fclose(file);
}

#define TRACE "--p=2 --messages=m.csv --terminal-bandwidth=12.5 --router-delay=0.3 "

static void expect_same_run(const char *got, const char *expected)
{
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert(FIGURE(got, "mean_latency") == FIGURE(expected, "mean_latency"));
    ck_assert(FIGURE(got, "throughput") == FIGURE(expected, "throughput"));
}

TEST_EACH(a_trace_has_the_same_latencies_whenever_it_starts, 4)
{
    const char *const starts[] = {"1700000", "1700000000", "999999999999", "1700000000123456"};
    write_trace("");
    const char *expected = DRAGONFLY(TRACE);
    write_trace(starts[_i]);
    expect_same_run(DRAGONFLY(TRACE), expected);
}

TEST(a_late_time_may_have_an_exponent_or_a_decimal_comma)
{
    shell_ok("printf '0.1,0,1,100\\n0.35,0,1,64\\n' > early.csv; "
             "printf '1,0000000000000001e15;0;1;100\\n1.000.000.000.000.000,35;0;1;64' > late.csv");
    expect_same_run(DRAGONFLY("--p=2 --messages=late.csv"),
                    DRAGONFLY("--p=2 --messages=early.csv"));
}

TEST(a_late_trace_takes_its_warm_up_and_end_in_either_time_and_resumes)
{
    write_trace("");
    const char *expected = DRAGONFLY(TRACE "--warmup=50 --end=400");
    ck_assert(FIGURE(expected, "undelivered_packets") > 0);
    write_trace("1000000000000");
    expect_same_run(DRAGONFLY(TRACE "--warmup=1000000000000050 --end=1000000000000400"), expected);
    DRAGONFLY(TRACE "--warmup=1000000000000050 --end=200 --checkpoint=c");
    expect_same_run(DRAGONFLY("--resume=c --end=400"), expected);
    EXPECT_CONTAINS(shell("$ebb --resume=c --end=1000000000000400").err, "give --end=400");
}
