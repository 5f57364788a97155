/* A person's plans are held as written until it is known which one counts. Only that one is
 * checked against the network. */
#include "matsim_legs.h"

#include <stdlib.h>
#include <string.h>

struct plans {
    struct input *input;
    struct city *city;
    struct names persons; /* also those who never travel */
    const char *system;   /* of the coordinates */
    bool has_plan, has_selected_plan, in_plan;
    struct plan plan;
    size_t text_size;
};

static size_t keep_text(struct plans *plans, const char *text)
{
    const size_t start = plans->text_size, size = strlen(text) + 1;
    if (start && !*text)
        return 0;
    plans->plan.text = city_reserve(plans->city, plans->plan.text, start + size, 1);
    memcpy(plans->plan.text + start, text, size);
    plans->text_size += size;
    return start;
}

static void open_person(struct plans *plans, const struct element *element)
{
    const uint32_t person = xml_add_id(element, &plans->persons);
    stpcpy(plans->plan.person.text, city_text(&plans->persons, person));
    plans->has_plan = plans->has_selected_plan = false;
    plans->plan.step_count = 0;
    city_free(plans->city, plans->plan.vehicles);
    plans->plan.vehicles = NULL;
}

/* Of several selected plans, MATSim takes the last. */
static void open_plan(struct plans *plans, const struct element *element)
{
    const char *mark = xml_name(element, "selected", "no");
    const bool selected = !strcasecmp(mark, "yes") || !strcasecmp(mark, "true");
    const bool settled = plans->has_selected_plan && plans->city->as_first_release;
    plans->in_plan = !plans->has_plan || (selected && !settled);
    plans->has_plan = true;
    plans->has_selected_plan |= selected;
    if (plans->in_plan) {
        plans->plan.step_count = plans->text_size = 0;
        keep_text(plans, "");
    }
}

static struct plan_step *last_step(const struct plans *plans)
{
    return plans->plan.step_count ? &plans->plan.steps[plans->plan.step_count - 1] : NULL;
}

static uint32_t label(struct plans *plans, const char *text)
{
    return city_add_name(plans->city, &plans->city->labels, text);
}

static void open_activity(struct plans *plans, const struct element *element)
{
    struct plan *plan = &plans->plan;
    if (plan->step_count && !last_step(plans)->has_leg)
        input_fail(plans->input, "two activities have no leg between them");
    struct plan_step step = {.line = plans->input->line,
                             .place = {matsim_point(element), NONE, plans->system},
                             .distance = NAN};
    step.type = label(plans, xml_name(element, "type", "unknown"));
    step.link_id = keep_text(plans, xml_name(element, "link", ""));
    const char *facility = xml_optional(element, "facility");
    step.facility_id = keep_text(plans, facility ? facility : "");
    step.end_time = xml_time(element, "end_time");
    step.duration = xml_time(element, xml_optional(element, "dur") ? "dur" : "max_dur");
    const enum duration_rule rule = plan->matsim->scenario->duration_rule;
    if (rule == END_TIME_ONLY || (rule == END_TIME_ELSE_DURATION && !isnan(step.end_time)))
        step.duration = NAN;
    plan->steps = city_reserve(plans->city, plan->steps, plan->step_count + 1, sizeof step);
    plan->steps[plan->step_count++] = step;
}

static void open_leg(struct plans *plans, const struct element *element)
{
    struct plan_step *step = last_step(plans);
    if (!step || step->has_leg)
        input_fail(plans->input, "a leg must follow an activity");
    step->has_leg = true;
    step->leg_line = plans->input->line;
    step->routing_mode = step->mode = label(plans, xml_name(element, "mode", NULL));
    step->travel_time = xml_time(element, "trav_time");
}

static void open_route(struct plans *plans, const struct element *element)
{
    struct plan_step *step = last_step(plans);
    if (!step || !step->has_leg)
        input_fail(plans->input, "a route must lie inside a leg");
    step->leg_line = plans->input->line;
    const double travel_time = xml_time(element, "trav_time");
    if (!isnan(travel_time))
        step->travel_time = travel_time;
    const char *distance =
        xml_optional(element, plans->plan.routes_are_nodes ? "dist" : "distance");
    const char *vehicle = xml_optional(element, "vehicleRefId");
    /* MATSim writes NaN for one that it does not know. */
    step->distance = distance ? strtod(distance, NULL) : NAN;
    step->vehicle_id = keep_text(plans, vehicle ? vehicle : "");
}

static void read_attribute(void *arg, int depth, const char *name, char *text)
{
    struct plans *plans = arg;
    struct plan_step *step = plans->in_plan ? last_step(plans) : NULL;
    if (!depth)
        matsim_keep_system(plans->city, &plans->system, name, text);
    else if (depth == 1 && !strcmp(name, "vehicles") && plans->plan.matsim->vehicle_names.count)
        plans->plan.vehicles = city_copy_text(plans->city, text);
    else if (depth == 3 && step && step->has_leg && !strcmp(name, "routingMode") && *text)
        step->routing_mode = label(plans, text);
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
        plans->plan.routes_are_nodes = !strcmp(element->name, "plans");
        if (!plans->plan.routes_are_nodes && strcmp(element->name, "population") != 0)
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

static void close_element(void *arg, const char *name, int depth, char *text)
{
    struct plans *plans = arg;
    if (depth == 4 && plans->in_plan && !strcmp(name, "route"))
        last_step(plans)->route = keep_text(plans, text);
    else if (depth == 2)
        plans->in_plan = false;
    else if (depth == 1 && !strcmp(name, "person"))
        matsim_add_legs(&plans->plan);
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

void matsim_read_plans(struct input *input, void *arg)
{
    struct matsim *matsim = arg;
    if (!input->is_xml)
        input_fail(input, "a MATSim network needs MATSim plans, but this is not XML");
    struct plans plans = {.input = input,
                          .city = input->city,
                          .system = scenario_value(matsim->scenario, "plans.inputCRS"),
                          .plan = {.input = input, .matsim = matsim}};
    xml_read(input, (struct xml_reader){open_element, close_element, &plans, read_attribute});
    matsim_note_legs(&plans.plan);
    order_persons(input->city);
}
