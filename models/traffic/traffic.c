/* Road traffic at the scale of a city. docs/traffic.md describes it, and how the files fit. */
#include "traffic.h"

#include "dissection.h"
#include "notice.h"

#include <stdlib.h>
#include <string.h>

const ebb_option TRAFFIC_OPTIONS[] = {
    {"network", EBB_INPUT_FILE, NULL, "a MATSim or TNTP network; without it, a grid city",
     .min = 0},
    {"demand", EBB_INPUT_FILE, NULL, "MATSim plans or a TNTP trip table", .min = 0},
    {"scenario", EBB_INPUT_FILE, NULL, "MATSim's config.xml, for the files and the settings",
     .min = 0},
    {"modes", EBB_TEXT, NULL, "MATSim: the modes on the road, with commas; by default car",
     .min = 0},
    {"facilities", EBB_INPUT_FILE, NULL, "MATSim: the facilities that activities name", .min = 0},
    {"vehicles", EBB_INPUT_FILE, NULL, "MATSim: vehicle types, for car equivalents and top speeds",
     .min = 0},
    {"inspect", EBB_FLAG, "false", "read, route and report, but simulate nothing", .min = 0},
    {"routes", EBB_CHOICE, "given", "where routes come from; one not given is by free flow",
     .choices = "given|free-flow|equilibrium"},
    {"gap", EBB_REAL, "1e-5", "equilibrium: the relative gap at which to stop", .max = 1},
    {"slice", EBB_SECONDS, "15m", "equilibrium: plans are assigned in slices of this length",
     .min = 1, .max = HORIZON},
    {"reroute", EBB_REAL, "0", "the share of drivers who change route on the way", .max = 1},
    {"reroute-every", EBB_SECONDS, "5m", "how often they learn the link times", .min = 1,
     .max = HORIZON},
    {"flow-factor", EBB_REAL, "1", "scales every link's capacity", .min = 1e-6, .max = 1e3},
    {"storage-factor", EBB_REAL, "1", "scales the room on every link", .min = 1e-6, .max = 1e6},
    {"stuck-time", EBB_SECONDS, "10", "after this long a car enters a link even if it is full",
     .max = HORIZON},
    {"close", EBB_TEXT, NULL, "ids of links that no car may enter for a while, with commas",
     .min = 0},
    {"close-at", EBB_SECONDS, "0", "when they close, as in 7:30", .max = HORIZON},
    {"close-for", EBB_SECONDS, "1h", "how long they stay closed", .max = HORIZON},
    {"trips-csv", EBB_OUTPUT_FILE, NULL, "gets a row for each finished trip", .min = 0},
    {"links-csv", EBB_OUTPUT_FILE, NULL, "gets volumes and speeds by link and interval", .min = 0},
    {"links-every", EBB_SECONDS, "15m", "the length of those intervals", .min = 1, .max = HORIZON},
    {"events-xml", EBB_OUTPUT_FILE, NULL, "gets MATSim's events", .min = 0},
    {"grid", EBB_INTEGER, "40", "grid city: junctions along a side", .min = 2, .max = 10000},
    {"commuters", EBB_INTEGER, "auto", "grid city: people; by default 4 a junction", .max = 2e8},
    {"nodes", EBB_INPUT_FILE, NULL, "TNTP: the node file, whose coordinates a map needs", .min = 0},
    {"time-unit", EBB_CHOICE, "min", "TNTP: of free_flow_time", .choices = "s|min|h"},
    {"length-unit", EBB_CHOICE, "mi", "TNTP: of length", .choices = "m|km|ft|mi"},
    {"demand-scale", EBB_REAL, "1", "TNTP: scales the trip table", .min = 1e-9, .max = 1e9},
    {"spread", EBB_SECONDS, "1h", "TNTP: departures lie evenly between 0 and this time",
     .max = HORIZON - 1},
    {"toll-factor", EBB_REAL, "0", "TNTP: the time that a unit of toll is worth", .max = 1e9},
    {"distance-factor", EBB_REAL, "0", "TNTP: the time that a unit of length is worth", .max = 1e9},
    {0},
};

/* The kernel reads 7:30 as minutes and seconds, as did release 1.0.0. Here it is as in plans. */
static double seconds_of(const struct city *city, const char *option)
{
    const char *text = ebb_text(city->sim, option), *colon = strchr(text, ':');
    const bool has_hours = colon && !strchr(colon + 1, ':') && !city->as_first_release;
    return fmin(ebb_real(city->sim, option) * (has_hours ? 60 : 1), HORIZON);
}

static int32_t whole_seconds(const struct city *city, const char *option)
{
    return (int32_t)ceil(seconds_of(city, option));
}

static void override_text(ebb_sim *sim, const char *option, const char **text)
{
    if (ebb_given(sim, option))
        *text = ebb_text(sim, option);
}

static void read_scenario(struct city *city, struct scenario *scenario)
{
    ebb_sim *sim = city->sim;
    scenario_read(city, scenario, ebb_text(sim, "scenario"));
    override_text(sim, "network", &scenario->network);
    override_text(sim, "demand", &scenario->plans);
    override_text(sim, "facilities", &scenario->facilities);
    override_text(sim, "vehicles", &scenario->vehicles);
    override_text(sim, "modes", &scenario->modes);
    if (ebb_given(sim, "vehicles") && scenario->vehicle_source == VEHICLES_DEFAULT)
        scenario->vehicle_source = VEHICLES_BY_ID;
    if (ebb_given(sim, "flow-factor"))
        scenario->flow_factor = ebb_real(sim, "flow-factor");
    if (ebb_given(sim, "storage-factor"))
        scenario->storage_factor = ebb_real(sim, "storage-factor");
    if (ebb_given(sim, "stuck-time"))
        scenario->stuck_time = seconds_of(city, "stuck-time");
    scenario->keep_routes = ebb_integer(sim, "routes") == ROUTES_GIVEN;
    /* MATSim still runs the second at which it ends. */
    if (scenario->end_time > 0 && scenario->end_time < HORIZON)
        ebb_set_default_end(sim, ceil(scenario->end_time) + AFTER_ALL);
}

static void read_options(struct traffic *traffic, const struct scenario *scenario)
{
    struct city *city = &traffic->city;
    ebb_sim *sim = city->sim;
    traffic->planner = (struct planner){.city = city,
                                        .scenario = scenario,
                                        .routing = (enum routing)ebb_integer(sim, "routes"),
                                        .gap = ebb_real(sim, "gap"),
                                        .slice = seconds_of(city, "slice"),
                                        .spread = seconds_of(city, "spread")};
    traffic->inspect = ebb_integer(sim, "inspect");
    traffic->seed = (uint64_t)ebb_integer(sim, "seed");
    traffic->end = ebb_real(sim, "end");
    traffic->rerouting.share = ebb_real(sim, "reroute");
    traffic->rerouting.period = whole_seconds(city, "reroute-every");
    traffic->rerouting.active = traffic->rerouting.share > 0 && !traffic->inspect;
    traffic->interval = whole_seconds(city, "links-every");
    traffic->close_at = whole_seconds(city, "close-at");
    traffic->reopen_at = traffic->close_at + whole_seconds(city, "close-for");
    traffic->stuck_time = (int32_t)fmin(scenario->stuck_time, HORIZON);
    traffic->pcu_easing = scenario->pcu_easing;
    traffic->passing = scenario->passing;
    city->first_second = (int32_t)ceil(scenario->start_time);
}

static void close_links(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    for (const char *ids = ebb_text(city->sim, "close"); ids && *(ids += strspn(ids, ", "));) {
        const size_t length = strcspn(ids, ",");
        struct name id = {0};
        memcpy(id.text, ids, length < LONGEST_NAME ? length : LONGEST_NAME);
        const unsigned long long link = city->link_names.count
                                            ? city_find_name(&city->link_names, id.text)
                                            : strtoull(id.text, NULL, 10) - 1;
        if (link >= city->real_link_count ||
            strcmp(city_name(&city->link_names, (uint32_t)link).text, id.text) != 0)
            city_fail(city, "--close: the network has no link '%s'", id.text);
        traffic->exits[link].closes = true;
        ids += length;
    }
}

static int rank_of(ebb_id junction, int ranks, const void *shared)
{
    (void)ranks;
    return (int)((const struct traffic *)shared)->rank_of[junction];
}

static void share_together(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    const bool builds = !ebb_rank(city->sim);
    city_share_together(city);
    city_broadcast_together(city, &traffic->totals, sizeof traffic->totals);
    CITY_SHARE(city, traffic->params, city->link_count);
    CITY_SHARE(city, traffic->exits, city->link_count);
    CITY_SHARE(city, traffic->starts, builds ? traffic->first_start[city->node_count] : 0);
    CITY_SHARE(city, traffic->first_start, city->node_count + 1);
    CITY_SHARE(city, traffic->rank_of, city->node_count);
}

static void report_plans(const struct traffic *traffic)
{
    ebb_sim *sim = traffic->city.sim;
    if (!traffic->city.zoned)
        ebb_figure(sim, "mean_free_flow_time", traffic->totals.mean_free_flow_time);
    ebb_figure(sim, "trips", (double)traffic->totals.trips);
    ebb_figure(sim, "unroutable_trips", (double)traffic->totals.unroutable);
}

static void build(void *shared)
{
    struct traffic *traffic = shared;
    struct city *city = &traffic->city;
    ebb_sim *sim = city->sim;
    struct scenario scenario;
    notice_start_progress(city);
    read_scenario(city, &scenario);
    read_options(traffic, &scenario);
    traffic_load_together(traffic, &scenario);
    traffic->planner.scenario = NULL;
    if (!ebb_rank(sim)) {
        notice_print(city);
        notice_progress(city, "preparing", "the junctions", NAN);
        traffic_prepare(traffic, scenario.flow_factor, scenario.storage_factor);
        close_links(traffic);
        traffic_choose_rerouters(traffic);
        traffic->totals.fingerprint = ebb_text(sim, "checkpoint") || ebb_text(sim, "resume")
                                          ? traffic_fingerprint(traffic)
                                          : 0;
        traffic->rank_of = dissection_partition(city, (uint32_t)ebb_ranks(sim));
    }
    share_together(traffic);
    report_plans(traffic);
    ebb_add_lps(sim, &traffic_junction, city->node_count);
    ebb_set_partition(sim, rank_of);
    ebb_set_lookahead(sim, LOOKAHEAD);
    traffic_start_rerouting_together(traffic);
    traffic_open_files(traffic);
}

static void setup(ebb_sim *sim)
{
    struct traffic *traffic = ebb_share(sim, sizeof *traffic);
    traffic->city.sim = sim;
    traffic->city.as_first_release = !ebb_saved_version(ebb_stand_in(sim));
    if (ebb_real(sim, "warmup") > 0)
        ebb_refuse(sim, "traffic accounts for every trip of the day, so it takes no --warmup");
    else
        city_try(&traffic->city, build, traffic);
}

static void pause_to_reroute(ebb_sim *sim, void *shared)
{
    (void)sim;
    city_try(&((struct traffic *)shared)->city, traffic_reroute, shared);
}

static void count_entries(ebb_lp *lp, void *state, void *entries)
{
    (void)lp;
    *(int64_t *)entries += ((const struct junction *)state)->entries;
}

static void report(ebb_sim *sim, void *shared)
{
    const struct traffic *traffic = shared;
    traffic_close_files(traffic);
    if (traffic->inspect) {
        ebb_figure(sim, "link_entries", (double)traffic->totals.planned_entries);
        return;
    }
    int64_t entries = 0;
    ebb_visit(sim, count_entries, &entries);
    ebb_sum_integers(sim, &entries, 1);
    const double finished = ebb_result(sim, "travel_time", "count");
    ebb_figure(sim, "unfinished_trips", (double)traffic->totals.trips - finished);
    ebb_figure(sim, "link_entries", (double)entries);
    ebb_figure(sim, "mean_travel_time", finished > 0 ? ebb_result(sim, "travel_time", "mean") : 0);
}

static void pack(ebb_lp *stand_in, const void *shared)
{
    const struct traffic *traffic = shared;
    ebb_pack(stand_in, &traffic->totals.fingerprint, sizeof traffic->totals.fingerprint);
    traffic_pack_detours(stand_in, traffic);
}

static void read_checkpoint(void *shared)
{
    struct traffic *traffic = shared;
    ebb_lp *stand_in = ebb_stand_in(traffic->city.sim);
    uint64_t fingerprint = traffic->totals.fingerprint;
    if (ebb_saved_version(stand_in))
        ebb_unpack(stand_in, &fingerprint, sizeof fingerprint);
    if (fingerprint != traffic->totals.fingerprint)
        city_fail(&traffic->city, "--resume: the checkpoint was written with other links, plans or "
                                  "routes than those that this run has found");
    traffic_unpack_detours(traffic);
}

static void unpack(ebb_lp *stand_in, void *shared)
{
    (void)stand_in;
    city_try(&((struct traffic *)shared)->city, read_checkpoint, shared);
}

static void cleanup(void *shared)
{
    city_destroy(&((struct traffic *)shared)->city);
}

EBB_MODEL(.name = "traffic", .summary = "Road traffic in a city, from MATSim or TNTP files",
          .options = TRAFFIC_OPTIONS, .end = INFINITY, .setup = setup, .pause = pause_to_reroute,
          .report = report, .pack = pack, .unpack = unpack, .cleanup = cleanup, .version = 1,
          .versions_back = 1);
