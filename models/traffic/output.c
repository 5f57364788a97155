/* The trips and the links as CSV, and MATSim's events. */
#include "traffic.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct escaped {
    char text[6 * LONGEST_NAME + 1];
};

/* A spreadsheet would run it. Ids such as -12 are common, and harmless. */
static bool is_formula(const char *text)
{
    const bool is_number = *text == '-' && text[1] && !text[1 + strspn(text + 1, "0123456789")];
    return *text && strchr("=+-@\t\r", *text) && !is_number;
}

static struct escaped for_csv(const struct names *names, uint32_t index)
{
    const struct name name = city_name(names, index);
    const bool quoted = strpbrk(name.text, ",;\"\t\r\n");
    struct escaped field;
    char *end = stpcpy(field.text, quoted ? "\"" : "");
    end = stpcpy(end, is_formula(name.text) ? "'" : "");
    for (const char *c = name.text; *c; *end++ = *c++)
        if (*c == '"')
            *end++ = '"';
    stpcpy(end, quoted ? "\"" : "");
    return field;
}

static struct escaped for_xml(const struct names *names, uint32_t index)
{
    const struct name name = city_name(names, index);
    struct escaped value;
    char *end = value.text;
    for (const char *c = name.text; *c; c++)
        if (strchr("&<>\"\t\r\n", *c))
            end += sprintf(end, "&#%d;", *c);
        else
            *end++ = *c;
    *end = 0;
    return value;
}

/* With the fewest digits that read back alike, and a point. */
static struct name as_java_writes(double number)
{
    struct name out;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(out.text, sizeof out.text, "%.*g", digits, number);
        if (strtod(out.text, NULL) == number)
            break;
    }
    if (!strpbrk(out.text, ".en"))
        stpcpy(out.text + strlen(out.text), ".0");
    return out;
}

static ebb_file *open_with_heading(ebb_sim *sim, const char *option, const char *heading)
{
    ebb_file *file = ebb_open(sim, option);
    ebb_fprintf(ebb_stand_in(sim), file, "%s\n", heading);
    return file;
}

void traffic_open_files(struct traffic *traffic)
{
    ebb_sim *sim = traffic->city.sim;
    traffic->trip_file = open_with_heading(
        sim, "trips-csv", "person,leg,from_link,to_link,departure,arrival,travel_time,mode");
    traffic->link_file =
        open_with_heading(sim, "links-csv",
                          "link,from_node,to_node,start,end,volume,travel_time,delay,speed,"
                          "from_x,from_y,to_x,to_y");
    traffic->event_file = open_with_heading(
        sim, "events-xml", "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<events version=\"1.0\">");
}

void traffic_close_files(const struct traffic *traffic)
{
    ebb_fprintf(ebb_stand_in(traffic->city.sim), traffic->event_file, "</events>\n");
}

/* The format ends where the tag's closing slash goes. */
#define EVENT(type, format, ...)                                                                   \
    ebb_fprintf(lp, traffic->event_file,                                                           \
                "\t<event time=\"%d.0\" type=\"" type "\" " format " />\n", (int)ebb_now(lp),      \
                __VA_ARGS__)
#define PERSON_AND_LINK "person=\"%s\" link=\"%s\" "
#define IN_TRAFFIC PERSON_AND_LINK "vehicle=\"%s\" networkMode=\"%s\" relativePosition=\"1.0\""

void traffic_write_events(ebb_lp *lp, enum output_event what, uint32_t leg_index, uint32_t at)
{
    const struct traffic *traffic = ebb_shared(lp);
    const struct city *city = &traffic->city;
    const struct leg *leg = &city->legs[leg_index];
    uint32_t link_index = what == LEG_STARTS ? leg->from : leg->to;
    if (leg->drives && what != LEG_STARTS)
        link_index = *traffic_route_at(traffic, at);
    const struct escaped person_id = for_xml(&city->person_names, leg->person);
    const struct escaped link_id = for_xml(&city->link_names, link_index);
    const struct escaped mode = for_xml(&city->labels, leg->mode);
    const char *person = person_id.text, *link = link_id.text;
    if (what == CAR_MOVES) {
        EVENT("left link", "link=\"%s\" vehicle=\"%s\"",
              for_xml(&city->link_names, *traffic_route_at(traffic, at - 1)).text, person);
        EVENT("entered link", "link=\"%s\" vehicle=\"%s\"", link, person);
    } else if (what == CAR_STARTS) {
        EVENT("vehicle enters traffic", IN_TRAFFIC, person, link, person, mode.text);
    } else if (what == LEG_STARTS) {
        EVENT("actend", PERSON_AND_LINK "actType=\"%s\"", person, link,
              for_xml(&city->labels, leg->before).text);
        EVENT("departure", PERSON_AND_LINK "legMode=\"%s\" computationalRoutingMode=\"%s\"", person,
              link, mode.text, for_xml(&city->labels, leg->routing_mode).text);
        if (leg->drives)
            EVENT("PersonEntersVehicle", "person=\"%s\" vehicle=\"%s\"", person, person);
    } else {
        if (leg->drives) {
            EVENT("vehicle leaves traffic", IN_TRAFFIC, person, link, person, mode.text);
            EVENT("PersonLeavesVehicle", "person=\"%s\" vehicle=\"%s\"", person, person);
        } else {
            EVENT("travelled", "person=\"%s\" distance=\"%s\" mode=\"%s\"", person,
                  as_java_writes(leg->distance).text, mode.text);
        }
        EVENT("arrival", PERSON_AND_LINK "legMode=\"%s\"", person, link, mode.text);
        EVENT("actstart", PERSON_AND_LINK "actType=\"%s\"", person, link,
              for_xml(&city->labels, leg->after).text);
    }
}

void traffic_write_stuck(ebb_lp *lp, uint32_t leg_index, uint32_t link, bool in_vehicle)
{
    const struct traffic *traffic = ebb_shared(lp);
    const struct city *city = &traffic->city;
    const struct leg *leg = &city->legs[leg_index];
    const struct escaped person = for_xml(&city->person_names, leg->person);
    if (link == NONE) {
        EVENT("stuckAndAbort", "person=\"%s\"", person.text);
        return;
    }
    const struct escaped link_id = for_xml(&city->link_names, link);
    if (in_vehicle)
        EVENT("vehicle aborts", "link=\"%s\" vehicle=\"%s\"", link_id.text, person.text);
    EVENT("stuckAndAbort", PERSON_AND_LINK "legMode=\"%s\"", person.text, link_id.text,
          for_xml(&city->labels, leg->mode).text);
}

void traffic_write_trip(ebb_lp *lp, struct car car)
{
    const struct traffic *traffic = ebb_shared(lp);
    const struct city *city = &traffic->city;
    const struct leg *leg = &city->legs[car.leg];
    const int now = (int)ebb_now(lp);
    int number = 1;
    while (!leg[1 - number].first)
        number++;
    /* The heading that release 1.0.0 wrote has no mode. */
    const bool has_mode = !city->as_first_release;
    ebb_fprintf(lp, traffic->trip_file, "%s,%d,%s,%s,%d,%d,%d%s%s\n",
                for_csv(&city->person_names, leg->person).text, number,
                for_csv(&city->link_names, leg->from).text,
                for_csv(&city->link_names, *traffic_route_at(traffic, car.at)).text, car.departed,
                now, now - car.departed, has_mode ? "," : "",
                has_mode ? for_csv(&city->labels, leg->mode).text : "");
}

void traffic_write_link(ebb_lp *lp, const struct queue *queue)
{
    const uint32_t index = queue->params.link;
    const struct traffic *traffic = ebb_shared(lp);
    const struct city *city = &traffic->city;
    const struct link *link = &city->links[index];
    const struct observed seen = queue->in_interval;
    const int64_t start = seen.cars ? (int64_t)queue->interval * traffic->interval : 0;
    char times[128] = ",,", places[128] = ",,,";
    if (seen.cars) {
        const double delay = (double)seen.delay / (double)seen.cars;
        const double seconds = queue->params.min_seconds + 1 + delay;
        snprintf(times, sizeof times, "%.2f,%.2f,%.6g", seconds, delay, link->length / seconds);
    }
    const struct node from = city->nodes[link->from], to = city->nodes[link->to];
    if (isfinite(from.x + from.y + to.x + to.y))
        snprintf(places, sizeof places, "%.10g,%.10g,%.10g,%.10g", from.x, from.y, to.x, to.y);
    ebb_fprintf(lp, traffic->link_file, "%s,%s,%s,%" PRId64 ",%" PRId64 ",%" PRId64 ",%s,%s\n",
                for_csv(&city->link_names, index).text, for_csv(&city->node_names, link->from).text,
                for_csv(&city->node_names, link->to).text, start, start + traffic->interval,
                seen.cars, times, places);
}
