/* An agent-based SIRS epidemic (Piccione et al., 2023): its options, first contacts and counts. */
#include "sirs.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { SMALLEST_REGION = NEIGHBOURS + 1 };

const char *const SIRS_HEALTH_NAMES[HEALTHS] = {"susceptible", "infected", "recovered"};

static const ebb_option options[] = {
    {"agents", EBB_INTEGER, "16384", "agents in all", .min = SMALLEST_REGION, .max = 1e8},
    {"regions", EBB_INTEGER, "16", "regions of equal size, besides that of --hot", .min = 1,
     .max = 1e8},
    {"start-infected", EBB_REAL, "0.02", "the chance that an agent starts infected", .max = 1},
    {"infection", EBB_REAL, "0.5", "the rate of infection, for each infected neighbour",
     .max = 1e6},
    {"recovery", EBB_REAL, "1", "the rate at which an infected agent recovers", .max = 1e6},
    {"waning", EBB_REAL, "1", "the rate at which a recovered agent loses immunity", .max = 1e6},
    {"rewiring", EBB_REAL, "0.1", "the rate at which an agent takes new neighbours", .max = 1e6},
    {"migration", EBB_REAL, "0.01", "the rate at which an agent swaps with one of another region",
     .max = 1e6},
    {"hot", EBB_INTEGER, "0", "the first so many agents form a busy region", .max = 1e8},
    {"hot-factor", EBB_REAL, "100", "multiplies the busy region's rates, but not migration",
     .min = 1, .max = 1e6},
    {"work", EBB_INTEGER, "0", "dependent floating-point operations in each event", .min = 0},
    {"curve", EBB_OUTPUT_FILE, NULL, "write the epidemic curve here, as CSV", .min = 0},
    {"curve-every", EBB_REAL, "0.1", "the time between the curve's rows", .min = 1e-6},
    {0},
};

/* Sattolo's shuffle, which makes each single cycle through the region equally likely. */
static void shuffle_ring(ebb_lp *draws, struct sirs *sirs, struct region region, unsigned ring)
{
    uint32_t(*members)[NEIGHBOURS] = sirs->first_neighbours + region.first;
    const unsigned after = slot_after(ring);
    members[0][after] = region.first;
    for (uint32_t i = 1; i < region.size; i++) {
        const uint64_t earlier = ebb_below(draws, i);
        members[i][after] = members[earlier][after];
        members[earlier][after] = region.first + i;
    }
    for (uint32_t i = 0; i < region.size; i++)
        sirs->first_neighbours[members[i][after]][slot_before(ring)] = region.first + i;
}

static bool choose_neighbours(ebb_sim *sim, struct sirs *sirs)
{
    sirs->first_neighbours = calloc(sirs->agents, sizeof *sirs->first_neighbours);
    if (!sirs->first_neighbours) {
        ebb_refuse(sim, "out of memory for the agents' neighbours; lower --agents");
        return false;
    }
    for (uint32_t place = 0; place < sirs->agents;) {
        const struct region region = sirs_region_of(sirs, place);
        for (unsigned ring = 0; ring < RINGS; ring++)
            shuffle_ring(ebb_stand_in(sim), sirs, region, ring);
        place += region.size;
    }
    return true;
}

/* A default count of regions that the agents cannot fill is lowered; a user's own is refused. */
static bool fit_regions(ebb_sim *sim, struct sirs *sirs)
{
    if (sirs->hot && (sirs->hot < SMALLEST_REGION || sirs->hot > sirs->agents - SMALLEST_REGION)) {
        ebb_refuse(sim,
                   "--hot=%s must take at least %d of --agents=%s and leave as many, since an "
                   "agent has %d neighbours in its region",
                   ebb_text(sim, "hot"), SMALLEST_REGION, ebb_text(sim, "agents"), NEIGHBOURS);
        return false;
    }
    const uint32_t most = (sirs->agents - sirs->hot) / SMALLEST_REGION;
    if (sirs->regions > most && ebb_given(sim, "regions")) {
        ebb_refuse(sim,
                   "--regions=%s is too many: a region needs %d agents, so --agents=%s has room "
                   "for %" PRIu32,
                   ebb_text(sim, "regions"), SMALLEST_REGION, ebb_text(sim, "agents"), most);
        return false;
    }
    sirs->regions = sirs->regions < most ? sirs->regions : most;
    if (sirs->regions == 1 && !sirs->hot)
        sirs->migration = 0;
    return true;
}

static void setup(ebb_sim *sim)
{
    struct sirs *sirs = ebb_share(sim, sizeof *sirs);
    *sirs = (struct sirs){
        .agents = (uint32_t)ebb_integer(sim, "agents"),
        .hot = (uint32_t)ebb_integer(sim, "hot"),
        .regions = (uint32_t)ebb_integer(sim, "regions"),
        .infected_share = ebb_real(sim, "start-infected"),
        .infection = ebb_real(sim, "infection"),
        .recovery = ebb_real(sim, "recovery"),
        .waning = ebb_real(sim, "waning"),
        .rewiring = ebb_real(sim, "rewiring"),
        .migration = ebb_real(sim, "migration"),
        .hot_factor = ebb_real(sim, "hot-factor"),
        .work = ebb_integer(sim, "work"),
        .sets_levels = ebb_text(sim, "series") || ebb_text(sim, "per-lp"),
        .curve_every = ebb_real(sim, "curve-every"),
    };
    if (!fit_regions(sim, sirs) || !choose_neighbours(sim, sirs))
        return;
    ebb_add_lps(sim, &sirs_agent_type, sirs->agents);
    sirs->curve = ebb_open(sim, "curve");
    if (sirs->curve)
        ebb_pause_at(sim, 0);
}

/* A census counts the agents of each health, and then those who can still do something. */
enum { ACTIVE = HEALTHS, CENSUS_SIZE };

static void count_agent(ebb_lp *lp, void *state, void *context)
{
    const struct agent *agent = state;
    int64_t *census = context;
    census[agent->health]++;
    census[ACTIVE] += sirs_total_rate(lp, agent) > 0;
}

static void take_census(ebb_sim *sim, int64_t census[CENSUS_SIZE])
{
    ebb_visit(sim, count_agent, census);
    ebb_sum_integers(sim, census, CENSUS_SIZE);
}

static void write_row(ebb_sim *sim, void *shared)
{
    const struct sirs *sirs = shared;
    ebb_lp *writer = ebb_stand_in(sim);
    const double now = ebb_now(writer);
    int64_t census[CENSUS_SIZE] = {0};
    take_census(sim, census);
    if (now == 0)
        ebb_fprintf(writer, sirs->curve, "time,susceptible,infected,recovered\n");
    ebb_fprintf(writer, sirs->curve, "%.12g,%" PRId64 ",%" PRId64 ",%" PRId64 "\n", now,
                census[SUSCEPTIBLE], census[INFECTED], census[RECOVERED]);
    /* Rows must not keep a finished run going. At time 0 the first notices are still to come. */
    if (census[ACTIVE] || now == 0)
        ebb_pause_at(sim, (round(now / sirs->curve_every) + 1) * sirs->curve_every);
}

static void report(ebb_sim *sim, void *shared)
{
    (void)shared;
    int64_t census[CENSUS_SIZE] = {0};
    take_census(sim, census);
    for (enum health health = 0; health < HEALTHS; health++)
        ebb_figure(sim, SIRS_HEALTH_NAMES[health], (double)census[health]);
}

static void cleanup(void *shared)
{
    free(((struct sirs *)shared)->first_neighbours);
}

EBB_MODEL(.name = "sirs", .summary = "An epidemic among agents who change contacts and regions",
          .options = options, .end = 20, .setup = setup, .pause = write_row, .report = report,
          .cleanup = cleanup);
