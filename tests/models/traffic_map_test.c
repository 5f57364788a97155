/* ebb-traffic-map. */
#include "traffic_support.h"

#define MAP "\"$root/scripts/ebb-traffic-map\" "
#define HEADING                                                                                    \
    "link,from_node,to_node,start,end,volume,travel_time,delay,speed,from_x,from_y,to_x,to_y\n"

TEST(the_map_shows_a_jam_where_and_when_it_is)
{
    enter_scratch();
    const char *map = MAP "l.csv map.svg";
    const char *options = "network=net.tntp demand=trips.tntp output=/dev/null links-csv=l.csv";
    RUN_TRAFFIC("%s", options);
    const struct outcome refused = shell("%s", map);
    ck_assert_int_eq(refused.status, 2);
    EXPECT_CONTAINS(refused.err, "--nodes=FILE");
    RUN_TRAFFIC("%s nodes=nodes.tntp", options);
    const char *late = shell_ok("%s --from=1:30 && grep '<title>2:' map.svg", map);
    EXPECT_CONTAINS(late, "#5c0a2e");
    const char *early = shell_ok("%s --to=15m && grep '<title>2:' map.svg", map);
    EXPECT_CONTAINS(early, "#f2c14e");
    ck_assert_int_eq(count_occurrences(shell_ok("cat map.svg"), "<path"), 8);
    shell_ok("mv map.svg clean.svg && sed 's/,/;/g; s/$/\\r/' l.csv | iconv -t UTF-16 >saved && "
             "mv saved l.csv && %s --to=15m && cmp map.svg clean.svg",
             map);
}

/* Two links of a mile each, in feet, and one that lies far away. */
static void write_runs(void)
{
    scratch_write("base.csv", HEADING "'=a,1,2,0,900,100,100,0,16.09344,0,0,5280,0\n"
                                      "b,2,3,0,900,40,100,0,16.09344,5280,0,5280,5280\n"
                                      "far,3,4,0,900,0,,,,9e6,0,9e6,100\n");
    shell_ok("sed 's/900,100,100/900,70,100/; s/900,40,100,0/900,50,100,60/' base.csv >run.csv");
}

static double number_after(const char *text, const char *start)
{
    EXPECT_CONTAINS(text, start);
    return strtod(strstr(text, start) + strlen(start), NULL);
}

TEST(the_map_frames_the_traffic_and_has_a_true_scale_and_a_key)
{
    write_runs();
    const char *map = shell_ok(MAP "base.csv map.svg && cat map.svg");
    ck_assert_int_eq(count_occurrences(map, "<path"), 2);
    const char *link = shell_ok("grep '<title>=a:' map.svg");
    const double mile = number_after(link, "L") - number_after(link, "\"M");
    ck_assert_double_gt(mile, 800);
    EXPECT_CONTAINS(map, ">200 m<");
    EXPECT_NEAR(number_after(strstr(map, "id=\"scale\""), "width=\""), mile * 200 / 1609.344, 0.2);
    EXPECT_NEAR(number_after(shell_ok("grep -B1 '>100 cars<' map.svg"), "height=\""),
                number_after(link, "stroke-width=\""), 0);
    EXPECT_CONTAINS(shell_ok(MAP "base.csv map.svg --area=0,-9,99,9 && cat map.svg"),
                    "outside the frame: 1<");
}

TEST(the_map_shows_the_difference_of_two_runs)
{
    write_runs();
    shell_ok(MAP "run.csv map.svg --minus=base.csv && grep -q '#2c7bb6.*=a: -30 cars' map.svg && "
                 "grep -q '#cf2f2f.*b: +10 cars' map.svg");
    EXPECT_CONTAINS(shell_ok(MAP "run.csv map.svg --minus=base.csv --by=delay && cat map.svg"),
                    "b: +50 car-minutes");
}

TEST(geojson_has_each_link_with_its_figures)
{
    write_runs();
    const char *read = shell_ok(
        "gzip run.csv && " MAP "run.csv.gz map.geojson --minus=base.csv --crs=EPSG:3435 && "
        "python3 -c \"import json; map = json.load(open('map.geojson'))\n"
        "print(map['crs']['properties']['name'])\n"
        "for f in map['features']: p = f['properties']; print(p['link'], p['volume_change'], "
        "p['speed_share'], f['geometry']['coordinates'][1])\"");
    ck_assert_str_eq(read, "EPSG:3435\n=a -30.0 1.0 [5280.0, 0.0]\nb 10.0 0.4 [5280.0, 5280.0]\n"
                           "far 0 None [9000000.0, 100.0]\n");
    const struct outcome cut = shell("head -c -4 run.csv.gz >cut && " MAP "cut map.svg");
    ck_assert_int_eq(cut.status, 2);
    EXPECT_CONTAINS(cut.err, "cut: the compressed data is damaged or cut short");
}
