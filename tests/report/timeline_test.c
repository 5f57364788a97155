/* The file that --timeline writes, read by Python's CSV reader and held against the report. */
#include "support/program.h"

static void check_with_python(const char *assertions)
{
    shell_ok("PATH=/usr/bin:$PATH python3 - <<'END'\n"
             "import csv, json\n"
             "report = json.load(open('r.json'))\n"
             "rows = [{key: float(text) if text else None for key, text in row.items()}\n"
             "        for row in csv.DictReader(open('t.csv'))]\n"
             "ranks = [[row for row in rows if row['rank'] == i] for i in range(report['ranks'])]\n"
             "%s\nEND",
             assertions);
}

static const char *const RUNS[] = {"$mpi 2 $ebb phold --batch=5 --window=0.5",
                                   "$mpi 2 $ebb phold --sync=conservative", "$ebb phold",
                                   "$ebb phold --end=0", "$ebb phold --start-events=0 --end=inf"};

TEST_EACH(every_rank_rises_to_the_figures_of_the_report, COUNT_OF(RUNS))
{
    shell_ok("%s %s --lps=32 --timeline=t.csv --json=r.json", RUNS[_i],
             strstr(RUNS[_i], "--end") ? "" : "--end=20");
    check_with_python(
        "for own, final in zip(ranks, report['per_rank']):\n"
        "    assert [(r['round'], r['gvt']) for r in own] == "
        "[(r['round'], r['gvt']) for r in ranks[0]]\n"
        "    for key in 'committed executed rolled_back remote rollbacks anti_messages'.split():\n"
        "        assert own[-1][key] == final[key], key\n"
        "    for key in 'round seconds gvt committed executed gvt_seconds idle_seconds'.split():\n"
        "        assert [r[key] for r in own] == sorted(r[key] for r in own), key\n"
        "    assert abs(own[-1]['gvt_seconds'] - final['time_spent']['gvt']) < 1e-6\n"
        "last = ranks[0][-1]\n"
        "assert (last['gvt'], last['round']) == (report['time'], report['gvt_rounds'])\n"
        "assert abs(last['seconds'] - report['seconds']) < 1e-6\n"
        "assert all(r['lvt'] is None or r['lvt'] >= r['gvt'] for r in rows)\n"
        "knobs = (5, 0.5) if report['sync'] == 'optimistic' else (None, None)\n"
        "assert all((r['batch'], r['window']) == knobs for r in rows)");
    shell_ok("\"$root/scripts/ebb-timeline\" t.csv && test -s t.html");
}

/* With no lookahead to speak of, every event takes a round. */
TEST_EACH(a_long_run_is_sampled_evenly_into_a_bounded_file, 2)
{
    const char *model = "$ebb phold --lps=1 --start-events=1 --lookahead=1e-9 --sync=conservative";
    const int end = _i ? 100000 : 1500;
    shell_ok("%s --end=%d --timeline=t.csv --json=r.json", model, end);
    check_with_python("assert report['gvt_rounds'] > 1024 >= len(rows) >= 512\n"
                      "stride = rows[0]['round']\n"
                      "assert all(r['round'] == stride * i for i, r in enumerate(rows[:-1], 1))\n"
                      "assert 0 < rows[-1]['round'] - rows[-2]['round'] <= stride\n"
                      "assert all(r['lvt'] == r['gvt'] and r['pending'] == 1 for r in rows[:-1])");
    ck_assert_str_eq(json_value(shell_ok("cat r.json"), "digest"),
                     json_value(shell_ok("%s --end=%d --json=-", model, end), "digest"));
}

TEST(a_run_that_is_stopped_or_fails_leaves_its_timeline)
{
    shell_ok("$ebb phold --end=inf --wall-time=0.05 --timeline=t.csv --json=r.json");
    check_with_python("assert rows[-1]['committed'] == report['events']['committed']");
    ck_assert_int_eq(shell("$ebb phold --memory=64K --timeline=failed.csv").status, 1);
    EXPECT_CONTAINS(shell_ok("cat failed.csv"), "round,rank,seconds,gvt,lvt,");
}

TEST(a_timeline_that_cannot_be_written_is_an_error)
{
    ck_assert_int_eq(shell("$ebb phold --timeline=absent/t.csv").status, 2);
    ck_assert_int_eq(shell("$ebb phold --timeline=-").status, 2);
    const struct outcome full = shell("$ebb phold --end=1 --timeline=/dev/full");
    ck_assert_int_eq(full.status, 1);
    EXPECT_CONTAINS(full.err, "--timeline: cannot write /dev/full");
}
