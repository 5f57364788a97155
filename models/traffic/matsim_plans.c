/* A person's plans are held as written until it is known which one counts. Only that one is
 * checked against the network. */
#include "matsim.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\n"

/* An activity and the leg after it. */
struct step {
    long line, leg_line;
    uint32_t type, mode;
    struct node point;
    struct name link_id; /* empty if it has none */
    uint32_t link;
    double end_time, duration, travel_time;
    bool has_leg;
    size_t route_text; /* a place in `text` */
};

struct plans {
    struct input *input;
    struct city *city;
    bool keep_routes, routes_are_nodes;
    struct node_tree tree;
    struct names persons; /* also those who never travel */

    uint32_t person;
    bool has_plan, has_selected_plan, in_plan;
    struct step *steps;
    size_t step_count;
    char *text;
    size_t text_size;
    struct words route;
};

static size_t keep_text(struct plans *plans, const char *text)
{
    const size_t start = plans->text_size, size = strlen(text) + 1;
    plans->text = city_reserve(plans->city, plans->text, start + size, 1);
    memcpy(plans->text + start, text, size);
    plans->text_size += size;
    return start;
}

static void open_person(struct plans *plans, const struct element *element)
{
    const char *id = xml_name(element, "id", NULL);
    plans->person = plans->persons.count;
    if (city_add_name(plans->city, &plans->persons, id) != plans->person)
        input_fail(plans->input, "a second person has the id '%s'", id);
    plans->has_plan = plans->has_selected_plan = false;
    plans->step_count = 0;
}

static void open_plan(struct plans *plans, const struct element *element)
{
    const char *mark = xml_name(element, "selected", "no");
    const bool selected = !strcasecmp(mark, "yes") || !strcasecmp(mark, "true");
    plans->in_plan = !plans->has_plan || (selected && !plans->has_selected_plan);
    plans->has_plan = true;
    plans->has_selected_plan |= selected;
    if (plans->in_plan) {
        plans->step_count = plans->text_size = 0;
        keep_text(plans, "");
    }
}

static struct step *last_step(const struct plans *plans)
{
    return plans->step_count ? &plans->steps[plans->step_count - 1] : NULL;
}

static uint32_t label(struct plans *plans, const char *text)
{
    return city_add_name(plans->city, &plans->city->labels, text);
}

static void open_activity(struct plans *plans, const struct element *element)
{
    if (plans->step_count && !last_step(plans)->has_leg)
        input_fail(plans->input, "two activities have no leg between them");
    struct step step = {.line = plans->input->line, .point = matsim_point(element)};
    step.type = label(plans, xml_name(element, "type", "unknown"));
    const char *link = xml_name(element, "link", "");
    memcpy(step.link_id.text, link, strlen(link) + 1);
    step.end_time = xml_time(element, "end_time");
    step.duration = xml_time(element, xml_optional(element, "dur") ? "dur" : "max_dur");
    plans->steps = city_reserve(plans->city, plans->steps, plans->step_count + 1, sizeof step);
    plans->steps[plans->step_count++] = step;
}

static void open_leg(struct plans *plans, const struct element *element)
{
    struct step *step = last_step(plans);
    if (!step || step->has_leg)
        input_fail(plans->input, "a leg must follow an activity");
    step->has_leg = true;
    step->leg_line = plans->input->line;
    step->mode = label(plans, xml_name(element, "mode", NULL));
    step->travel_time = xml_time(element, "trav_time");
}

static void open_route(struct plans *plans, const struct element *element)
{
    struct step *step = last_step(plans);
    if (!step || !step->has_leg)
        input_fail(plans->input, "a route must lie inside a leg");
    step->leg_line = plans->input->line;
    const double travel_time = xml_time(element, "trav_time");
    if (!isnan(travel_time))
        step->travel_time = travel_time;
}

static void open_element(void *arg, const struct element *element)
{
    static const struct {
        const char *name;
        int depth;
        void (*open)(struct plans *plans, const struct element *element);
    } KINDS[] = {{"person", 1, open_person},     {"plan", 2, open_plan}, {"act", 3, open_activity},
                 {"activity", 3, open_activity}, {"leg", 3, open_leg},   {"route", 4, open_route}};
    struct plans *plans = arg;
    if (!element->depth) {
        plans->routes_are_nodes = !strcmp(element->name, "plans");
        if (!plans->routes_are_nodes && strcmp(element->name, "population") != 0)
            input_fail(plans->input,
                       "--demand needs <plans> or a <population>, but this file holds <%s>",
                       element->name);
    }
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        if (strcmp(element->name, KINDS[i].name) != 0)
            continue;
        if (element->depth != KINDS[i].depth)
            input_fail(plans->input, "<%s> cannot stand here", element->name);
        if (element->depth < 3 || plans->in_plan)
            KINDS[i].open(plans, element);
    }
}

static void locate(struct plans *plans, struct step *step)
{
    struct city *city = plans->city;
    plans->input->line = step->line;
    if (*step->link_id.text)
        step->link = matsim_find(plans->input, &city->link_names, "link", step->link_id.text);
    else if (isnan(step->point.x))
        input_fail(plans->input, "the activity has neither a link nor x and y; "
                                 "a facility alone needs a file that ebb does not read");
    else if ((step->link = matsim_nearest_link(city, &plans->tree, step->point)) == NONE)
        input_fail(plans->input, "the activity has no link, and no car link has coordinates");
    if (isnan(step->point.x))
        step->point = city->nodes[city->links[step->link].to];
}

/* Of parallel links, one for cars before any other, and then the fastest. */
static uint32_t link_between(const struct city *city, uint32_t from, uint32_t to)
{
    uint32_t best = NONE;
    for (uint32_t i = city->out.starts[from]; i < city->out.starts[from + 1]; i++) {
        const struct link *link = &city->links[city->out.links[i]];
        if (link->to != to)
            continue;
        if (best == NONE || link->for_cars > city->links[best].for_cars ||
            (link->for_cars == city->links[best].for_cars &&
             link->free_time < city->links[best].free_time))
            best = city->out.links[i];
    }
    return best;
}

/* Leaves the links in `route`, with NONE where two nodes have no link between them. */
static void read_route(struct plans *plans, char *text, const struct leg *leg)
{
    struct city *city = plans->city;
    struct words *route = &plans->route;
    uint32_t previous = NONE;
    route->count = 0;
    for (char *rest, *id = strtok_r(text, BLANKS, &rest); id; id = strtok_r(NULL, BLANKS, &rest)) {
        if (!plans->routes_are_nodes) {
            city_push(city, route, matsim_find(plans->input, &city->link_names, "link", id));
            continue;
        }
        const uint32_t node = matsim_find(plans->input, &city->node_names, "node", id);
        city_push(city, route, previous == NONE ? leg->from : link_between(city, previous, node));
        previous = node;
    }
    if (previous != NONE)
        city_push(city, route, leg->to);
}

static void take_route(struct plans *plans, const struct step *step, struct leg *leg)
{
    struct city *city = plans->city;
    plans->input->line = step->leg_line;
    read_route(plans, plans->text + step->route_text, leg);
    const uint32_t *links = plans->route.items;
    const size_t count = plans->route.count;
    if (!count)
        return;
    leg->from = links[0];
    leg->to = links[count - 1];
    if (!plans->keep_routes)
        return;
    for (size_t i = 1; i < count && !leg->broken; i++)
        leg->broken = links[i] == NONE || isinf(city->links[links[i]].free_time) ||
                      city->links[links[i]].from != city->links[links[i - 1]].to;
    if (leg->broken)
        return;
    leg->route = (uint32_t)city->routes_size;
    for (size_t i = 0; i <= count; i++)
        city_extend_route(city, i < count ? links[i] : NONE);
}

/* For a leg that gives no time: 1.3 times the straight line, at a speed that suits the mode. */
static double estimate_seconds(const struct step *step, const char *mode)
{
    const double metres = hypot(step[1].point.x - step->point.x, step[1].point.y - step->point.y);
    const double km_an_hour = strstr(mode, "walk") ? 3 : strcmp(mode, "bike") ? 30 : 15;
    return isnan(metres) ? 0 : floor(1.3 * metres / (km_an_hour / 3.6));
}

static bool is_left(const struct plans *plans, size_t index)
{
    const struct step *step = &plans->steps[index];
    return index + 1 < plans->step_count && !(isnan(step->end_time) && isnan(step->duration));
}

static void close_person(struct plans *plans)
{
    struct city *city = plans->city;
    for (size_t i = 0; plans->step_count && is_left(plans, i); i++) {
        struct step *step = &plans->steps[i];
        if (!i) {
            city_add_name(city, &city->person_names,
                          city_name(&plans->persons, plans->person).text);
            locate(plans, step);
        }
        locate(plans, step + 1);
        const struct name mode = city_name(&city->labels, step->mode);
        struct leg *leg = city_add_leg(city, (struct leg){.by_car = !strcmp(mode.text, "car"),
                                                          .first = !i,
                                                          .last = !is_left(plans, i + 1),
                                                          .from = step->link,
                                                          .to = step[1].link,
                                                          .mode = step->mode,
                                                          .before = step->type,
                                                          .after = step[1].type,
                                                          .end_time = step->end_time,
                                                          .duration = step->duration});
        if (leg->by_car)
            take_route(plans, step, leg);
        else if (isnan(leg->seconds = step->travel_time))
            leg->seconds = estimate_seconds(step, mode.text);
    }
}

static void close_element(void *arg, const char *name, int depth, char *text)
{
    struct plans *plans = arg;
    if (depth == 4 && plans->in_plan && !strcmp(name, "route"))
        last_step(plans)->route_text = keep_text(plans, text);
    else if (depth == 2)
        plans->in_plan = false;
    else if (depth == 1 && !strcmp(name, "person"))
        close_person(plans);
}

static int compare_descending(const void *left, const void *right, void *arg)
{
    const struct names *names = arg;
    return strcmp(names->text + names->starts[*(const uint32_t *)right],
                  names->text + names->starts[*(const uint32_t *)left]);
}

static void order_persons(struct city *city)
{
    uint32_t *sorted = city_alloc(city, city->person_count, sizeof *sorted);
    city->person_order = city_alloc(city, city->person_count, sizeof *sorted);
    for (uint32_t i = 0; i < city->person_count; i++)
        sorted[i] = i;
    qsort_r(sorted, city->person_count, sizeof *sorted, compare_descending, &city->person_names);
    for (uint32_t i = 0; i < city->person_count; i++)
        city->person_order[sorted[i]] = i;
    city_free(city, sorted);
}

void matsim_read_plans(struct input *input, bool keep_routes)
{
    struct plans plans = {.input = input, .city = input->city, .keep_routes = keep_routes};
    xml_read(input, (struct xml_reader){open_element, close_element, &plans});
    order_persons(input->city);
}
