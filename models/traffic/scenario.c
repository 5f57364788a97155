/* The config is read into a table first, under the names that MATSim uses today. */
#include "scenario.h"

#include "notice.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_KEY = 3 * LONGEST_NAME };

static const char *const TELEPORT_KEYS[] = {"teleportedModeSpeed", "beelineDistanceFactor",
                                            "teleportedModeFreespeedFactor"};
enum { SPEED, BEELINE, FREESPEED, TELEPORT_KEY_COUNT };

struct config {
    struct city *city;
    struct scenario *scenario;
    struct name module;
    bool in_teleport;
    const char *mode, *teleport[TELEPORT_KEY_COUNT];
};

static const char *todays_name(const char *name)
{
    static const char *const RENAMED[][2] = {{"planscalcroute", "routing"},
                                             {"controler", "controller"},
                                             {"simulation", "qsim"},
                                             {"mainModes", "mainMode"},
                                             {"walkSpeed", "teleportedModeSpeed_walk"},
                                             {"bikeSpeed", "teleportedModeSpeed_bike"},
                                             {"ptSpeedFactor", "teleportedModeFreespeedFactor_pt"}};
    for (size_t i = 0; i < sizeof RENAMED / sizeof *RENAMED; i++)
        if (!strcmp(name, RENAMED[i][0]))
            return RENAMED[i][1];
    return name;
}

static void set(const struct config *config, const char *name, const char *mode, const char *value)
{
    struct scenario *scenario = config->scenario;
    char key[LONGEST_KEY + 8];
    snprintf(key, sizeof key, "%s.%.250s%s%.250s", config->module.text, name, *mode ? "_" : "",
             mode);
    const uint32_t index = city_add_name(config->city, &scenario->keys, key);
    scenario->values =
        city_reserve(config->city, scenario->values, index + 1, sizeof *scenario->values);
    scenario->values[index] = value;
}

static void read_parameter(struct config *config, const struct element *element)
{
    const char *name = todays_name(xml_name(element, "name", NULL));
    const char *value = xml_optional(element, "value");
    const bool unset = !value || !strcasecmp(value, "null") || !strcasecmp(value, "undefined") ||
                       !strcmp(value, "-Infinity");
    value = unset ? NULL : city_copy_text(config->city, value);
    if (element->depth == 2)
        set(config, name, "", value);
    if (element->depth != 3 || !config->in_teleport)
        return;
    if (!strcmp(name, "mode"))
        config->mode = value;
    for (int i = 0; i < TELEPORT_KEY_COUNT; i++)
        if (!strcmp(name, TELEPORT_KEYS[i]))
            config->teleport[i] = value;
}

static void open_element(void *arg, const struct element *element)
{
    struct config *config = arg;
    if (!element->depth) {
        xml_expect_root(element, "--scenario", "config");
    } else if (element->depth == 1 && !strcmp(element->name, "module")) {
        stpcpy(config->module.text, todays_name(xml_name(element, "name", NULL)));
        set(config, "", "", "true");
    } else if (element->depth == 2 && !strcmp(element->name, "parameterset")) {
        config->in_teleport = !strcmp(xml_name(element, "type", ""), "teleportedModeParameters");
        config->mode = config->teleport[SPEED] = NULL;
        config->teleport[BEELINE] = config->teleport[FREESPEED] = NULL;
    } else if (!strcmp(element->name, "param")) {
        read_parameter(config, element);
    } else if (!strcmp(element->name, "include")) {
        input_fail(element->input, "<include> is not followed; put that file's text in its place");
    }
}

static void close_element(void *arg, const char *name, int depth, char *text)
{
    struct config *config = arg;
    (void)name, (void)text;
    if (depth != 2)
        return;
    for (int i = 0; config->in_teleport && config->mode && i < TELEPORT_KEY_COUNT; i++)
        set(config, TELEPORT_KEYS[i], config->mode, config->teleport[i]);
    config->in_teleport = false;
}

static void read_config(struct input *input, void *scenario)
{
    struct config config = {.city = input->city, .scenario = scenario};
    xml_read(input,
             (struct xml_reader){.open = open_element, .close = close_element, .arg = &config});
}

const char *scenario_value(const struct scenario *scenario, const char *key)
{
    const uint32_t index = city_find_name(&scenario->keys, key);
    return index == NONE ? NULL : scenario->values[index];
}

static bool is(const struct scenario *scenario, const char *key, const char *value)
{
    const char *found = scenario_value(scenario, key);
    return found && !strcasecmp(found, value);
}

/* Also takes H:MM:SS. */
static double number(struct city *city, const struct scenario *scenario, const char *key,
                     double otherwise, double least, double most)
{
    const char *text = scenario_value(scenario, key);
    if (!text)
        return otherwise;
    char *end;
    const double plain = strtod(text, &end);
    const double value = *end ? xml_parse_time(text) : plain == INFINITY ? most : plain;
    if (!(value >= least && value <= most))
        city_fail(city, "%s: %s must lie between %g and %g, not '%.60s'", scenario->path, key,
                  least, most, text);
    return value;
}

/* Beside the config, as MATSim reads it. Old configs name it from the working folder instead. */
static const char *file(struct city *city, const struct scenario *scenario, const char *key)
{
    const char *name = scenario_value(scenario, key);
    const char *slash = name ? strrchr(scenario->path, '/') : NULL;
    if (!slash || *name == '/' || strstr(name, "://"))
        return name;
    char *path = city_alloc(city, strlen(scenario->path) + strlen(name) + 1, 1);
    sprintf(path, "%.*s/%s", (int)(slash - scenario->path), scenario->path, name);
    return access(path, F_OK) && !access(name, F_OK) ? name : path;
}

void scenario_read(struct city *city, struct scenario *s, const char *path)
{
    *s = (struct scenario){.path = path};
    if (path)
        input_read(city, path, read_config, s);
    s->network = file(city, s, "network.inputNetworkFile");
    s->plans = file(city, s, "plans.inputPlansFile");
    s->facilities = file(city, s, "facilities.inputFacilitiesFile");
    s->modes = scenario_value(s, "qsim.mainMode") ? scenario_value(s, "qsim.mainMode") : "car";
    s->flow_factor = number(city, s, "qsim.flowCapacityFactor", 1, 1e-6, 1e12);
    s->storage_factor = number(city, s, "qsim.storageCapacityFactor", 1, 1e-6, 1e12);
    s->stuck_time = number(city, s, "qsim.stuckTime", 10, 0, DBL_MAX);
    s->pcu_easing = number(city, s, "qsim.pcuThresholdForFlowCapacityEasing", 0, 0, DBL_MAX);
    s->start_time = number(city, s, "qsim.startTime", 0, 0, HORIZON - 1);
    s->end_time = number(city, s, "qsim.endTime", 0, 0, DBL_MAX);
    s->passing = is(s, "qsim.linkDynamics", "PassingQ") || is(s, "qsim.linkDynamics", "SeepageQ");
    s->vehicle_source = is(s, "qsim.vehiclesSource", "fromVehiclesData") ? VEHICLES_BY_ID
                        : is(s, "qsim.vehiclesSource", "modeVehicleTypesFromVehiclesData")
                            ? VEHICLES_BY_MODE
                            : VEHICLES_DEFAULT;
    if (s->vehicle_source != VEHICLES_DEFAULT)
        s->vehicles = file(city, s, "vehicles.vehiclesFile");
    const char *rule = "plans.activityDurationInterpretation";
    s->duration_rule = is(s, rule, "minOfDurationAndEndTime") ? EARLIER_OF_BOTH
                       : is(s, rule, "endTimeOnly")           ? END_TIME_ONLY
                                                              : END_TIME_ELSE_DURATION;
}

bool scenario_lists(const char *list, const char *word)
{
    for (size_t length; list && *(list += strspn(list, ", ")); list += length)
        if ((length = strcspn(list, ", ")) == strlen(word) && !strncmp(list, word, length))
            return true;
    return false;
}

struct teleport scenario_teleport(struct city *city, const struct scenario *scenario,
                                  const char *mode)
{
    double values[] = {0, number(city, scenario, "routing.beelineDistanceFactor", 1.3, 0, 1e6), 0};
    for (int i = 0; i < TELEPORT_KEY_COUNT; i++) {
        char key[LONGEST_KEY];
        snprintf(key, sizeof key, "routing.%s_%s", TELEPORT_KEYS[i], mode);
        values[i] = number(city, scenario, key, values[i], 1e-6, 1e12);
    }
    struct teleport teleport = {values[SPEED], values[BEELINE], values[FREESPEED]};
    if (teleport.speed > 0 || teleport.freespeed_factor > 0)
        return teleport;
    const bool routed = scenario_lists(scenario_value(scenario, "routing.networkModes"), mode);
    if (scenario->path && (routed || !strcmp(mode, "car") || !strcmp(mode, "ride")))
        teleport.freespeed_factor = 1;
    else if (scenario->path && !strcmp(mode, "pt"))
        teleport.freespeed_factor = 2;
    else if (strstr(mode, "walk") || !strcmp(mode, "bike"))
        teleport.speed = (strcmp(mode, "bike") ? 3 : 15) / 3.6;
    return teleport;
}

static void collect_link(void *links, const struct element *element)
{
    const bool is_link = !strcmp(element->name, "link");
    const char *id = xml_optional(element, is_link ? "refId" : "linkIdRef");
    if (id)
        city_add_name(element->input->city, links, id);
}

static void collect_links(struct input *input, void *links)
{
    xml_read(input, (struct xml_reader){.open = collect_link, .arg = links});
}

static void note_features(struct city *city, const struct scenario *scenario)
{
    static const struct {
        const char *key, *file, *what;
    } FEATURES[] = {
        {"transit.useTransit", "transit.transitScheduleFile", "transit vehicles do not run"},
        {"network.timeVariantNetwork", "network.inputChangeEventsFile",
         "network change events are ignored"},
        {"qsim.useLanes", "network.laneDefinitionsFile", "lanes are ignored"},
        {"signalsystems.useSignalsystems", "signalsystems.signalsystems", "signals are ignored"}};
    for (size_t i = 0; i < sizeof FEATURES / sizeof *FEATURES; i++) {
        char old_key[LONGEST_KEY];
        snprintf(old_key, sizeof old_key, "scenario%s", strchr(FEATURES[i].key, '.'));
        if (!is(scenario, FEATURES[i].key, "true") && !is(scenario, old_key, "true"))
            continue;
        const char *path = file(city, scenario, FEATURES[i].file);
        struct names links = {0};
        if (path && !access(path, R_OK))
            input_read(city, path, collect_links, &links);
        notice_count(city, FEATURES[i].what, links.count, "link");
        if (!links.count)
            notice_add(city, "%s", FEATURES[i].what);
    }
}

void scenario_note_unmodelled(struct city *city, const struct scenario *scenario)
{
    /* A key, the values that are modelled, and what ebb does instead. */
    static const char *const SETTINGS[][3] = {
        {"controller.mobsim", "qsim", "QSim's rules and settings apply"},
        {"qsim.trafficDynamics", "queue", "there are no holes or kinematic waves"},
        {"qsim.linkDynamics", "FIFO,PassingQ", "vehicles pass, but do not seep"},
        {"qsim.removeStuckVehicles", "false", "stuck vehicles move on"},
        {"qsim.timeStepSize", "1,1.0,00:00:01", "a step is one second"},
        {"qsim.insertingWaitingVehiclesBeforeDrivingVehicles", "true", "waiting ones go first"},
        {"qsim.usingFastCapacityUpdate", "true", "credit is kept the fast way"},
        {"qsim.nodeTransitionLogic", "emptyBufferAfterBufferRandomDistribution_dontBlockNode",
         "a node empties one buffer after another"},
        {"qsim.vehicleBehavior", "teleport,exception", "nobody waits for a vehicle"},
        {"routing.accessEgressType", "none", "no walks are added to the legs that ebb routes"},
        {"routing.insertingAccessEgressWalk", "false", "no walks are added to legs"}};
    static const char *const MODULES[] = {"roadpricing", "drt",     "multiModeDrt", "taxi",
                                          "dvrp",        "freight", "bicycle",      "multimodal"};
    note_features(city, scenario);
    for (size_t i = 0; i < sizeof SETTINGS / sizeof *SETTINGS; i++) {
        const char *value = scenario_value(scenario, SETTINGS[i][0]);
        if (value && !scenario_lists(SETTINGS[i][1], value) &&
            !is(scenario, SETTINGS[i][0], SETTINGS[i][1]))
            notice_add(city, "%s is %.60s, but %s: all %u links", SETTINGS[i][0], value,
                       SETTINGS[i][2], city->link_count);
    }
    for (size_t i = 0; i < sizeof MODULES / sizeof *MODULES; i++) {
        char key[LONGEST_KEY];
        snprintf(key, sizeof key, "%s.", MODULES[i]);
        if (scenario_value(scenario, key))
            notice_add(city, "the module '%s' is ignored", MODULES[i]);
    }
    if (scenario->vehicle_source == VEHICLES_DEFAULT &&
        scenario_value(scenario, "vehicles.vehiclesFile"))
        notice_add(city, "the vehicles file is unused, as qsim.vehiclesSource is defaultVehicle");
}
