#include "matsim_legs.h"

#include "notice.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\n"

static const double GUESSED_SPEED = 30 / 3.6;

static bool is_far_away(const struct matsim *matsim, struct node point)
{
    const double reach =
        fmax(matsim->most.x - matsim->least.x, matsim->most.y - matsim->least.y) * 3;
    return point.x < matsim->least.x - reach || point.x > matsim->most.x + reach ||
           point.y < matsim->least.y - reach || point.y > matsim->most.y + reach;
}

/* One system has many names, so other names alone prove nothing. */
static bool is_in_other_system(const struct plan *plan, const struct site *place)
{
    const char *own = place->system, *networks = plan->matsim->network_system;
    return !plan->input->city->as_first_release && own && networks &&
           strcasecmp(own, networks) != 0 && is_far_away(plan->matsim, place->point);
}

/* For a mode, or for any if that is MOST_MODES. */
static uint32_t nearest(struct plan *plan, uint32_t mode, struct node point)
{
    return matsim_nearest_link(plan->input->city, &plan->matsim->trees[mode],
                               mode < MOST_MODES ? 1U << mode : 0, point);
}

/* As in MATSim, what the facility says comes before what the activity does. */
static void take_facility(const struct plan *plan, struct plan_step *step)
{
    const struct matsim *matsim = plan->matsim;
    const char *id = plan->text + step->facility_id;
    const uint32_t index = city_find_name(&matsim->facility_names, id);
    if (index != NONE && matsim->facilities[index].link != NONE)
        step->place.link = matsim->facilities[index].link;
    if (index != NONE && !isnan(matsim->facilities[index].point.x)) {
        step->place.point = matsim->facilities[index].point;
        step->place.system = matsim->facilities[index].system;
    }
    if (step->place.link != NONE || step->link_id || !isnan(step->place.point.x))
        return;
    if (*id && matsim->facility_names.count)
        input_fail(plan->input, "the facilities file has no place for '%s'", id);
    input_fail(plan->input, "the activity has neither a link nor x and y%s",
               *id ? "; for its facility, give --facilities" : "");
}

static void locate(struct plan *plan, struct plan_step *step)
{
    struct city *city = plan->input->city;
    struct site *place = &step->place;
    plan->input->line = step->line;
    take_facility(plan, step);
    if (place->link == NONE && step->link_id)
        place->link =
            matsim_find(plan->input, &city->link_names, "link", plan->text + step->link_id);
    if (is_in_other_system(plan, place)) {
        if (place->link == NONE)
            input_fail(plan->input,
                       "the activity's coordinates are in %.60s, but the network's are in %.60s; "
                       "convert them, or give the activity a link",
                       place->system, plan->matsim->network_system);
        place->point = (struct node){.x = NAN, .y = NAN};
        plan->notes[OTHER_SYSTEM]++;
    }
    if (place->link == NONE) {
        plan->notes[FAR_AWAY] += is_far_away(plan->matsim, place->point);
        if ((place->link = nearest(plan, CAR, place->point)) == NONE &&
            (place->link = nearest(plan, MOST_MODES, place->point)) == NONE)
            input_fail(plan->input, "the activity has no link, and no link has coordinates");
    }
    if (isnan(place->point.x))
        place->point = city->nodes[city->links[place->link].to];
}

static bool allows(const struct city *city, uint32_t link, uint32_t mode)
{
    return city->links[link].modes >> mode & 1;
}

/* Of parallel links, one for the mode before any other, and then the fastest. */
static uint32_t link_between(const struct city *city, uint32_t from, uint32_t to, uint32_t mode)
{
    uint32_t best = NONE;
    for (uint32_t i = city->out.starts[from]; i < city->out.starts[from + 1]; i++) {
        const uint32_t link = city->out.links[i];
        if (city->links[link].to != to)
            continue;
        if (best == NONE || allows(city, link, mode) > allows(city, best, mode) ||
            (allows(city, link, mode) == allows(city, best, mode) &&
             city->links[link].free_time < city->links[best].free_time))
            best = link;
    }
    return best;
}

/* Leaves the links in `route`, with NONE where two nodes have no link between them. */
static void read_route(struct plan *plan, char *text, const struct leg *leg)
{
    struct city *city = plan->input->city;
    struct words *route = &plan->route;
    uint32_t previous = NONE;
    route->count = 0;
    for (char *rest, *id = strtok_r(text, BLANKS, &rest); id; id = strtok_r(NULL, BLANKS, &rest)) {
        if (!plan->routes_are_nodes) {
            city_push(city, route, matsim_find(plan->input, &city->link_names, "link", id));
            continue;
        }
        const uint32_t node = matsim_find(plan->input, &city->node_names, "node", id);
        city_push(city, route,
                  previous == NONE ? leg->from : link_between(city, previous, node, leg->mode));
        previous = node;
    }
    if (previous != NONE)
        city_push(city, route, leg->to);
}

static void take_route(struct plan *plan, const struct plan_step *step, struct leg *leg)
{
    struct city *city = plan->input->city;
    plan->input->line = step->leg_line;
    read_route(plan, plan->text + step->route, leg);
    const uint32_t *links = plan->route.items;
    const size_t count = plan->route.count;
    if (!count)
        return;
    leg->from = links[0];
    leg->to = links[count - 1];
    if (!plan->matsim->scenario->keep_routes)
        return;
    for (size_t i = 1; i < count && !leg->broken; i++)
        leg->broken = links[i] == NONE || isinf(city->links[links[i]].free_time) ||
                      city->links[links[i]].from != city->links[links[i - 1]].to;
    if (leg->broken)
        return;
    bool forbidden = false;
    for (size_t i = 0; i < count; i++)
        forbidden |= !allows(city, links[i], leg->mode);
    plan->notes[FORBIDDEN_LINKS] += forbidden;
    leg->route = city_extend_routes(city, links, count);
    city_extend_route(city, NONE);
}

/* A route that is still to be found starts and ends on links for its mode. */
static void move_to_road(struct plan *plan, const struct plan_step *step, struct leg *leg)
{
    const struct city *city = plan->input->city;
    const uint32_t mode = city_routing_mode(leg);
    uint32_t *ends[] = {&leg->from, &leg->to};
    bool moved = false;
    for (int i = 0; i < 2 && !city->as_first_release; i++) {
        if (allows(city, *ends[i], mode))
            continue;
        const uint32_t link = nearest(plan, mode, step[i].place.point);
        moved |= link != NONE;
        *ends[i] = link != NONE ? link : *ends[i];
    }
    plan->notes[MOVED_TO_ROAD] += moved && leg->drives;
}

/* The route's vehicle, else the person's for the mode, else one that is named after the person. */
static uint32_t find_vehicle(const struct plan *plan, const struct plan_step *step)
{
    struct city *city = plan->input->city;
    const struct names *vehicles = &plan->matsim->vehicle_names;
    const char *mode = city_text(&city->labels, step->mode);
    uint32_t found = city_find_name(vehicles, plan->text + step->vehicle_id);
    if (found == NONE && plan->vehicles) {
        char *copy = city_copy_text(city, plan->vehicles);
        struct json_cursor cursor = {.rest = copy};
        for (const char *key, *id;
             (key = matsim_next_string(&cursor)) && (id = matsim_next_string(&cursor));)
            found = strcmp(key, mode) != 0 ? found : city_find_name(vehicles, id);
        city_free(city, copy);
    }
    char id[2 * LONGEST_NAME + 2];
    snprintf(id, sizeof id, "%s_%s", plan->person.text, mode);
    if (found == NONE)
        found = city_find_name(vehicles, id);
    return found != NONE ? found : city_find_name(vehicles, plan->person.text);
}

static uint16_t choose_vehicle_type(struct plan *plan, const struct plan_step *step)
{
    const struct matsim *matsim = plan->matsim;
    const bool by_id =
        matsim->scenario->vehicle_source == VEHICLES_BY_ID && matsim->vehicle_names.count;
    const uint32_t vehicle = by_id ? find_vehicle(plan, step) : NONE;
    const uint16_t type = vehicle != NONE ? (uint16_t)matsim->type_of_vehicle.items[vehicle]
                                          : plan->input->city->vehicle_of_mode[step->mode];
    plan->notes[NO_VEHICLE_TYPE] += !type && (step->mode != CAR || matsim->type_names.count);
    return type;
}

static void teleport(struct plan *plan, const struct plan_step *step, struct leg *leg)
{
    struct city *city = plan->input->city;
    leg->seconds = step->travel_time;
    leg->distance = step->distance;
    if (!isnan(leg->seconds) && !isnan(leg->distance))
        return;
    const struct teleport by =
        scenario_teleport(city, plan->matsim->scenario, city_text(&city->labels, step->mode));
    const double line = city_distance(step->place.point, step[1].place.point);
    const double metres = isnan(line) ? 0 : by.beeline_factor * line;
    leg->distance = isnan(leg->distance) ? metres : leg->distance;
    if (!isnan(leg->seconds))
        return;
    leg->seconds = floor(metres / (by.speed > 0 ? by.speed : GUESSED_SPEED));
    plan->notes[by.speed > 0 || by.freespeed_factor > 0 ? TIME_ESTIMATED : SPEED_GUESSED]++;
    if (by.speed > 0 || by.freespeed_factor <= 0)
        return;
    leg->timed_by_road = true;
    move_to_road(plan, step, leg);
}

static bool is_left(const struct plan *plan, size_t index)
{
    const struct plan_step *step = &plan->steps[index];
    return index + 1 < plan->step_count && !(isnan(step->end_time) && isnan(step->duration));
}

static void add_leg(struct plan *plan, size_t index)
{
    struct city *city = plan->input->city;
    const struct plan_step *step = &plan->steps[index];
    const bool drives = step->mode < city->mode_count && city->road_modes >> step->mode & 1;
    struct leg *leg = city_add_leg(city, (struct leg){.drives = drives,
                                                      .first = !index,
                                                      .last = !is_left(plan, index + 1),
                                                      .from = step->place.link,
                                                      .to = step[1].place.link,
                                                      .mode = step->mode,
                                                      .routing_mode = step->routing_mode,
                                                      .before = step->type,
                                                      .after = step[1].type,
                                                      .end_time = step->end_time,
                                                      .duration = step->duration});
    if (!drives) {
        teleport(plan, step, leg);
        return;
    }
    leg->vehicle = choose_vehicle_type(plan, step);
    take_route(plan, step, leg);
    if (leg->route == NONE && !leg->broken)
        move_to_road(plan, step, leg);
}

void matsim_add_legs(struct plan *plan)
{
    struct city *city = plan->input->city;
    size_t done = 0;
    for (; plan->step_count && is_left(plan, done); done++) {
        if (!done) {
            city_add_name(city, &city->person_names, plan->person.text);
            locate(plan, plan->steps);
        }
        locate(plan, &plan->steps[done + 1]);
        add_leg(plan, done);
    }
    for (; done < plan->step_count; done++)
        plan->notes[NEVER_LEFT] += plan->steps[done].has_leg;
}

static void note_teleported(struct city *city)
{
    uint32_t *counts = city_alloc(city, city->labels.count, sizeof *counts);
    for (uint32_t i = 0; i < city->leg_count; i++)
        counts[city->legs[i].mode] += !city->legs[i].drives;
    char list[800] = "";
    size_t size = 0;
    for (uint32_t mode = 0; mode < city->labels.count && size < sizeof list; mode++)
        if (counts[mode])
            size += (size_t)snprintf(list + size, sizeof list - size, "%s%u leg%s by %.60s",
                                     size ? ", " : "", counts[mode], counts[mode] > 1 ? "s" : "",
                                     city_text(&city->labels, mode));
    if (size)
        notice_add(city, "teleported, since --modes leaves them off the road: %s", list);
    city_free(city, counts);
}

void matsim_note_legs(const struct plan *plan)
{
    static const char *const NOTES[PLAN_NOTES][2] = {
        [NEVER_LEFT] = {"never begun, for want of an end time before or an activity after", "leg"},
        [MOVED_TO_ROAD] = {"moved to the nearest link that allows the mode", "leg"},
        [FAR_AWAY] = {"far outside the network, perhaps in another coordinate system", "place"},
        [OTHER_SYSTEM] = {"in another coordinate system, so taken to be at the link", "place"},
        [FORBIDDEN_LINKS] = {"driven as given, over links that do not allow the mode", "leg"},
        [NO_VEHICLE_TYPE] = {"driven as a standard car, for want of a vehicle type", "leg"},
        [TIME_ESTIMATED] = {"teleported with a time that is estimated from the mode", "leg"},
        [SPEED_GUESSED] = {"teleported at a guess of 30 km/h", "leg"}};
    note_teleported(plan->input->city);
    for (int i = 0; i < PLAN_NOTES; i++)
        notice_count(plan->input->city, NOTES[i][0], plan->notes[i], NOTES[i][1]);
}
