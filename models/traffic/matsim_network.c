#include "matsim.h"

#include <string.h>

struct network {
    struct city *city;
    double period, cell_size;
};

uint32_t matsim_find(const struct input *input, const struct names *names, const char *kind,
                     const char *id)
{
    const uint32_t index = city_find_name(names, id);
    if (index == NONE)
        input_fail(input, "the network has no %s '%.250s'", kind, id);
    return index;
}

static double number(const struct element *element, const char *attribute)
{
    return input_number(element->input, attribute, xml_required(element, attribute));
}

static double amount(const struct element *element, const char *attribute)
{
    return input_amount(element->input, attribute, xml_required(element, attribute));
}

/* An amount that may be "Infinity". */
static double rate(const struct element *element, const char *attribute)
{
    return number(element, attribute) == INFINITY ? INFINITY : amount(element, attribute);
}

struct node matsim_point(const struct element *element)
{
    if (!xml_optional(element, "x") && !xml_optional(element, "y"))
        return (struct node){.x = NAN, .y = NAN};
    const struct node point = {.x = number(element, "x"), .y = number(element, "y")};
    if (fmax(fabs(point.x), fabs(point.y)) > 1e15)
        input_fail(element->input, "x and y must lie between -1e15 and 1e15");
    return point;
}

static void add_id(struct city *city, struct names *names, const struct element *element)
{
    const char *id = xml_name(element, "id", NULL);
    const uint32_t count = names->count;
    if (city_add_name(city, names, id) != count)
        input_fail(element->input, "a second %s has the id '%s'", element->name, id);
}

static bool allows_cars(const char *modes)
{
    if (!modes)
        return true;
    while (*(modes += strspn(modes, ", "))) {
        const size_t length = strcspn(modes, ", ");
        if (length == 3 && !strncmp(modes, "car", 3))
            return true;
        modes += length;
    }
    return false;
}

static void read_link(const struct network *network, const struct element *element)
{
    struct city *city = network->city;
    const struct input *input = element->input;
    struct link link = {.b = 0.15, .power = 4};
    add_id(city, &city->link_names, element);
    link.from = matsim_find(input, &city->node_names, "node", xml_required(element, "from"));
    link.to = matsim_find(input, &city->node_names, "node", xml_required(element, "to"));
    link.length = amount(element, "length");
    const double speed = rate(element, "freespeed");
    link.free_time = link.length > 0 ? link.length / speed : 0;
    link.capacity = rate(element, "capacity") / network->period;
    link.space = link.length * amount(element, "permlanes") / network->cell_size;
    link.for_cars = allows_cars(xml_optional(element, "modes"));
    city_add_link(city, link);
}

static void read_units(struct network *network, const struct element *element)
{
    const double period = xml_time(element, "capperiod");
    if (!isnan(period))
        network->period = period;
    if (xml_optional(element, "effectivecellsize"))
        network->cell_size = amount(element, "effectivecellsize");
    if (network->period <= 0 || network->cell_size <= 0)
        input_fail(element->input, "capperiod and effectivecellsize must be above 0");
}

static void open_element(void *arg, const struct element *element)
{
    struct network *network = arg;
    if (!element->depth && strcmp(element->name, "network") != 0)
        input_fail(element->input, "--network needs a <network>, but this file holds <%s>",
                   element->name);
    if (!strcmp(element->name, "node")) {
        add_id(network->city, &network->city->node_names, element);
        city_add_node(network->city, matsim_point(element));
    } else if (!strcmp(element->name, "link")) {
        read_link(network, element);
    } else if (!strcmp(element->name, "links")) {
        read_units(network, element);
    }
}

void matsim_read_network(struct input *input)
{
    struct network network = {input->city, .period = 3600, .cell_size = 7.5};
    xml_read(input, (struct xml_reader){.open = open_element, .arg = &network});
}
