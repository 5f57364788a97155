/* Real cities against published values. The files are not ours to ship. */
#include "traffic_support.h"

#define CITIES "../shared/traffic/"

static bool have_cities(const char *test)
{
    const bool have = !access(CITIES "expected.tsv", R_OK);
    if (!have)
        test_skip(test, "there is no " CITIES);
    return have;
}

static const struct {
    const char *name, *options;
} CASES[] = {
    {"equil", ""},
    {"equil-v4", ""},
    {"melun", ""},
    {"siouxfalls", "inspect routes=equilibrium"},
    {"anaheim", "inspect routes=equilibrium length-unit=ft"},
    {"chicago-sketch", "inspect routes=equilibrium gap=1e-4"},
};

TEST_EACH(each_city_gives_its_reference_values, COUNT_OF(CASES))
{
    if (!have_cities("each_city_gives_its_reference_values"))
        return;
    FILE *table = fopen(CITIES "expected.tsv", "r");
    EXPECT(table, "cannot read the table");
    const char *report = NULL;
    char name[80], network[80], demand[80], key[80], value[80], tolerance[80];
    while (fscanf(table, "%79s%79s%79s%79s%79s%79s", name, network, demand, key, value,
                  tolerance) == 6) {
        if (strcmp(name, CASES[_i].name) != 0)
            continue;
        if (!report)
            report = RUN_TRAFFIC("network=" CITIES "%s demand=" CITIES "%s %s", network, demand,
                                 CASES[_i].options);
        const double got = json_number(report, key), expected = strtod(value, NULL);
        EXPECT(fabs(got - expected) <= strtod(tolerance, NULL) * expected,
               "%s of %s is %.10g, not %s", key, name, got, value);
    }
    fclose(table);
    EXPECT(report, "no rows for %s", CASES[_i].name);
}

/* The recording also has the activities' coordinates. */
TEST(equil_has_the_events_that_matsim_recorded)
{
    if (!have_cities("equil_has_the_events_that_matsim_recorded"))
        return;
    const char *lines = shell_ok(
        "city=\"$root/" CITIES "equil\"; "
        "tidy() { sed -E 's/ [xy]=\"[^\"]*\"//g; s/ +\\/>/\\/>/' | grep . | sort; }; "
        "$ebb traffic --network=\"$city/network.xml\" --demand=\"$city/output_plans.xml.gz\" "
        "--events-xml=events.xml >/dev/null && tidy <events.xml >ours && "
        "gzip -dc \"$city/output_events.xml.gz\" | tidy | diff - ours >&2 && cat ours");
    ck_assert_int_eq(count_occurrences(lines, "\"entered link\""), 700);
    ck_assert_int_eq(count_occurrences(lines, "\"arrival\""), 201);
}

TEST(a_tight_gap_gives_the_total_time_of_the_published_flows)
{
    if (!have_cities("a_tight_gap_gives_the_total_time_of_the_published_flows"))
        return;
    const char *report =
        RUN_TRAFFIC("network=" CITIES "siouxfalls/SiouxFalls_net.tntp demand=" CITIES
                    "siouxfalls/SiouxFalls_trips.tntp inspect routes=equilibrium gap=1e-10");
    EXPECT_NEAR(json_number(report, "equilibrium_total_time"), 7480225.345, 0.1);
    ck_assert_double_le(json_number(report, "equilibrium_gap"), 1e-10);
}
