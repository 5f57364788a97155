/* The facilities and the vehicles, which plans refer to by id. */
#include "matsim.h"

#include "notice.h"

#include <string.h>

enum { MOST_TYPES = UINT16_MAX, MOST_PCU = 1000 };

struct table {
    struct city *city;
    struct matsim *matsim;
    const char *system;
    uint64_t unknown_links;
    double efficiency; /* of the present vehicle type */
    bool in_type;
};

static void open_facility(void *arg, const struct element *element)
{
    struct table *table = arg;
    struct matsim *matsim = table->matsim;
    if (!element->depth)
        xml_expect_root(element, "--facilities", "facilities");
    if (element->depth != 1 || strcmp(element->name, "facility") != 0)
        return;
    const char *link = xml_optional(element, "linkId");
    const struct site place = {matsim_point(element),
                               link ? city_find_name(&table->city->link_names, link) : NONE,
                               table->system};
    table->unknown_links += link && place.link == NONE;
    const uint32_t index = xml_add_id(element, &matsim->facility_names);
    matsim->facilities = city_reserve(table->city, matsim->facilities, index + 1, sizeof place);
    matsim->facilities[index] = place;
}

static void read_system(void *arg, int depth, const char *name, char *text)
{
    struct table *table = arg;
    if (!depth)
        matsim_keep_system(table->city, &table->system, name, text);
}

void matsim_read_facilities(struct input *input, void *arg)
{
    struct table table = {.city = input->city, .matsim = arg};
    table.system = scenario_value(table.matsim->scenario, "facilities.inputCRS");
    xml_read(input,
             (struct xml_reader){.open = open_facility, .attribute = read_system, .arg = &table});
    notice_count(input->city, "facilities on links that the network lacks", table.unknown_links,
                 "link");
}

static double positive(const struct element *element, const char *attribute, double otherwise)
{
    const char *text = xml_optional(element, attribute);
    const double value = text ? input_number(element->input, attribute, text) : otherwise;
    if (value < 1e-6)
        input_fail(element->input, "%s must be above 0, not '%.60s'", attribute, text);
    return value;
}

static void read_property(struct table *table, const struct element *element)
{
    struct vehicle_type *type = &table->city->vehicles[table->city->vehicle_count - 1];
    if (!strcmp(element->name, "maximumVelocity"))
        type->top_speed = positive(element, "meterPerSecond", INFINITY);
    if (!strcmp(element->name, "flowEfficiencyFactor"))
        table->efficiency = positive(element, "factor", 1);
    if (!strcmp(element->name, "passengerCarEquivalents") && xml_optional(element, "pce"))
        type->pcu = input_amount(element->input, "pce", xml_required(element, "pce"));
    if (type->pcu > MOST_PCU)
        input_fail(element->input, "pce must be at most %d", MOST_PCU);
    type->flow = type->pcu / table->efficiency;
}

static void open_vehicle(struct table *table, const struct element *element)
{
    struct matsim *matsim = table->matsim;
    const char *name = xml_name(element, "type", NULL);
    const uint32_t type = city_find_name(&matsim->type_names, name);
    if (type == NONE)
        input_fail(element->input, "no <vehicleType> before this has the id '%s'", name);
    xml_add_id(element, &matsim->vehicle_names);
    city_push(table->city, &matsim->type_of_vehicle, type);
}

static void open_definition(void *arg, const struct element *element)
{
    struct table *table = arg;
    if (!element->depth)
        xml_expect_root(element, "--vehicles", "vehicleDefinitions");
    if (element->depth == 2 && table->in_type)
        read_property(table, element);
    if (element->depth != 1)
        return;
    table->in_type = !strcmp(element->name, "vehicleType");
    table->efficiency = 1;
    if (table->in_type && xml_add_id(element, &table->matsim->type_names) >= MOST_TYPES)
        input_fail(element->input, "there can be at most %d vehicle types", MOST_TYPES - 1);
    if (table->in_type)
        city_add_vehicle(table->city);
    else if (!strcmp(element->name, "vehicle"))
        open_vehicle(table, element);
}

void matsim_read_vehicles(struct input *input, void *arg)
{
    struct city *city = input->city;
    struct table table = {.city = city, .matsim = arg};
    city_add_name(city, &table.matsim->type_names, "");
    xml_read(input, (struct xml_reader){.open = open_definition, .arg = &table});
    for (uint32_t mode = 0; mode < city->mode_count; mode++) {
        const uint32_t type =
            city_find_name(&table.matsim->type_names, city_text(&city->labels, mode));
        city->vehicle_of_mode[mode] = type == NONE ? 0 : (uint16_t)type;
    }
}
