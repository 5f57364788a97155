#include "matsim.h"

#include <string.h>

struct network {
    struct city *city;
    const struct input *input;
    struct matsim *matsim;
    double period, cell_size;
    bool in_link;
    struct names banned_ids;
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

void matsim_keep_system(struct city *city, const char **system, const char *name, const char *text)
{
    text += strspn(text, " \t\n");
    /* Atlantis is MATSim's name for no system. */
    if (!strcmp(name, "coordinateReferenceSystem") && *text && strcmp(text, "Atlantis") != 0)
        *system = city_copy_text(city, text);
}

const char *matsim_next_string(struct json_cursor *cursor)
{
    char *from = cursor->rest;
    for (cursor->closed = false; *from && *from != '"'; from++) {
        cursor->depth += (*from == '[' || *from == '{') - (*from == ']' || *from == '}');
        cursor->closed |= *from == ']';
    }
    cursor->rest = from;
    if (!*from)
        return NULL;
    char *start = ++from, *to = start;
    for (; *from && *from != '"'; *to++ = *from++)
        from += *from == '\\' && from[1];
    cursor->rest = from + (*from != 0);
    *to = 0;
    return start;
}

/* MATSim takes an absent list for "car", and an empty one for no mode. */
static uint32_t read_modes(const struct city *city, const struct element *element)
{
    const char *list = xml_optional(element, "modes");
    if (!list && (!xml_has(element, "modes") || city->as_first_release))
        list = "car";
    uint32_t modes = 0;
    for (uint32_t mode = 0; mode < city->mode_count; mode++)
        modes |= (uint32_t)scenario_lists(list, city_text(&city->labels, mode)) << mode;
    return modes;
}

static void read_link(const struct network *network, const struct element *element)
{
    struct city *city = network->city;
    const struct input *input = element->input;
    struct link link = {.b = 0.15, .power = 4};
    xml_add_id(element, &city->link_names);
    link.from = matsim_find(input, &city->node_names, "node", xml_required(element, "from"));
    link.to = matsim_find(input, &city->node_names, "node", xml_required(element, "to"));
    link.length = amount(element, "length");
    const double speed = rate(element, "freespeed");
    link.free_time = link.length > 0 ? link.length / speed : 0;
    link.capacity = rate(element, "capacity") / network->period;
    link.space = link.length * amount(element, "permlanes") / network->cell_size;
    link.modes = read_modes(city, element);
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

static void read_node(struct network *network, const struct element *element)
{
    struct matsim *matsim = network->matsim;
    const struct node point = matsim_point(element);
    xml_add_id(element, &network->city->node_names);
    city_add_node(network->city, point);
    matsim->least.x = fmin(matsim->least.x, point.x);
    matsim->least.y = fmin(matsim->least.y, point.y);
    matsim->most.x = fmax(matsim->most.x, point.x);
    matsim->most.y = fmax(matsim->most.y, point.y);
}

static void open_element(void *arg, const struct element *element)
{
    struct network *network = arg;
    network->in_link = !strcmp(element->name, "link");
    if (!element->depth)
        xml_expect_root(element, "--network", "network");
    else if (!strcmp(element->name, "node"))
        read_node(network, element);
    else if (network->in_link)
        read_link(network, element);
    else if (!strcmp(element->name, "links"))
        read_units(network, element);
}

/* As in {"car":[["a"],["b","c"]]}. The links may be still to come, so their ids are kept. */
static void read_bans(struct network *network, char *text)
{
    struct city *city = network->city;
    struct json_cursor cursor = {.rest = text};
    uint32_t mode = NONE;
    bool open = false;
    for (const char *word; (word = matsim_next_string(&cursor));) {
        if (cursor.depth != 1 && cursor.depth != 3)
            input_fail(network->input, "disallowedNextLinks must be as in {\"car\":[[\"id\"]]}");
        open &= !cursor.closed;
        if (cursor.depth == 1)
            mode = city_find_name(&city->labels, word);
        if (cursor.depth == 1 || mode >= city->mode_count)
            continue;
        if (open) {
            city->bans.count--;
        } else {
            city_push(city, &city->bans, mode);
            city_push(city, &city->bans, city->link_count - 1);
        }
        city_push(city, &city->bans, city_add_name(city, &network->banned_ids, word));
        city_push(city, &city->bans, NONE);
        open = true;
    }
}

static void read_attribute(void *arg, int depth, const char *name, char *text)
{
    struct network *network = arg;
    if (!depth)
        matsim_keep_system(network->city, &network->matsim->network_system, name, text);
    else if (network->in_link && !strcmp(name, "disallowedNextLinks") &&
             !network->city->as_first_release)
        read_bans(network, text);
}

/* A ban with a link that the network lacks can never apply. */
static void resolve_bans(const struct network *network)
{
    struct city *city = network->city;
    uint32_t *words = city->bans.items;
    size_t kept = 0;
    for (size_t at = 0; at < city->bans.count; at++) {
        const size_t start = kept;
        bool known = true;
        words[kept++] = words[at++];
        words[kept++] = words[at++];
        for (; words[at] != NONE; at++, kept++) {
            const char *id = city_text(&network->banned_ids, words[at]);
            known &= (words[kept] = city_find_name(&city->link_names, id)) != NONE;
        }
        words[kept++] = NONE;
        kept = known ? kept : start;
    }
    city->bans.count = kept;
}

static void check_lengths(const struct input *input)
{
    const struct city *city = input->city;
    double metres = 0;
    for (uint32_t link = 0; link < city->link_count; link++)
        metres += city->links[link].length;
    if (metres < city->link_count)
        ebb_printf(ebb_stand_in(city->sim),
                   "warning: %s: the mean length of a link is %.3g; lengths must be in metres, "
                   "not in degrees or kilometres\n",
                   input->path, metres / city->link_count);
}

void matsim_read_network(struct input *input, void *arg)
{
    struct matsim *matsim = arg;
    struct network network = {input->city, input, matsim, .period = 3600, .cell_size = 7.5};
    matsim->least = matsim->most = (struct node){.x = NAN, .y = NAN};
    matsim->network_system = scenario_value(matsim->scenario, "network.inputCRS");
    xml_read(input, (struct xml_reader){
                        .open = open_element, .attribute = read_attribute, .arg = &network});
    resolve_bans(&network);
    check_lengths(input);
}
