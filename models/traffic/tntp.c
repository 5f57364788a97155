#include "tntp.h"

#include "notice.h"

#include <ctype.h>
#include <portable_math.h>
#include <stdio.h>
#include <string.h>

#define BLANKS " \t\n\f\v"

enum column { FROM, TO, CAPACITY, LENGTH, TIME, B, POWER, SPEED, TOLL, COLUMNS };

static const double HOUR = 3600, CAR_LENGTH = 7.5, USUAL_B = 0.15;
static const double LANE_CAPACITY = 1800, UNLIMITED = 360000; /* cars an hour */

/* NaN where the file says nothing. */
struct metadata {
    double nodes, links, first_through, total_flow;
};

static char *trim(char *text)
{
    text += strspn(text, BLANKS);
    for (size_t length = strlen(text); length && strchr(BLANKS, text[length - 1]);)
        text[--length] = 0;
    return text;
}

/* The next line that holds more than a comment. */
static char *next_line(struct input *input)
{
    for (char *line; (line = input_line(input));) {
        line[strcspn(line, "~\x1a")] = 0;
        if (line[strspn(line, BLANKS ";")])
            return trim(line);
    }
    return NULL;
}

static struct metadata read_metadata(struct input *input, const char *expected)
{
    static const char *const NAMES[] = {"NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE",
                                        "TOTAL OD FLOW"};
    double values[] = {NAN, NAN, NAN, NAN};
    for (char *line; (line = next_line(input));) {
        char *end = strchr(line, '>');
        if (*line != '<' || !end)
            input_fail(input,
                       "expected %s, with lines '<NAME> value' up to <END OF METADATA>, "
                       "but found '%.60s'",
                       expected, line);
        *end = 0;
        const char *name = trim(line + 1), *value = trim(end + 1);
        if (!strcasecmp(name, "END OF METADATA"))
            return (struct metadata){values[0], values[1], values[2], values[3]};
        for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++)
            if (!strcasecmp(name, NAMES[i]) && *value)
                values[i] = input_number(input, NAMES[i], value);
    }
    input_fail(input, "the file ends before <END OF METADATA>");
}

/* Splits a row, and returns how many fields it has. Two tabs with nothing between give "", unless
 * the row is padded: so it is if they follow the first field, which a second must always do. */
static int split_row(char *row, const char **fields, int most, bool padded)
{
    row[strcspn(row, ";")] = 0;
    int count = 0;
    for (row = trim(row); *row && count < most;) {
        fields[count++] = row;
        char *end = row + strcspn(row, BLANKS);
        row = end + strspn(end, BLANKS);
        const char *tab = memchr(end, '\t', (size_t)(row - end));
        const bool wide = tab && memchr(tab + 1, '\t', (size_t)(row - tab - 1));
        padded |= wide && count == 1;
        if (wide && !padded && count < most)
            fields[count++] = "";
        *end = 0;
    }
    return count;
}

struct node_id {
    double number;
    char text[24];
};

static struct node_id node_id(const struct input *input, const char *text)
{
    struct node_id id = {.number = input_number(input, "a node", text)};
    if (id.number < 0 || id.number > 1e15 || id.number != floor(id.number))
        input_fail(input, "a node must be a whole number from 0 to 1e15, not '%.60s'", text);
    snprintf(id.text, sizeof id.text, "%llu", (unsigned long long)id.number);
    return id;
}

static uint32_t add_node(struct city *city, struct node_id id, bool no_through)
{
    const uint32_t node = city_add_name(city, &city->node_names, id.text);
    if (node == city->node_count)
        city_add_node(city, (struct node){NAN, NAN, no_through});
    return node;
}

static double surcharge(const struct input *input, const struct tntp *tntp,
                        const char *const *fields, int count, double length)
{
    double cost = tntp->distance_factor * length;
    if (tntp->toll_factor > 0)
        cost +=
            tntp->toll_factor * input_amount(input, "the toll, in column 9,",
                                             count > TOLL && *fields[SPEED] ? fields[TOLL] : "");
    return cost * tntp->time_unit;
}

static void read_link(struct input *input, struct tntp *tntp, char *row, double first_through)
{
    static const char *const NAMES[] = {"from",           "to", "capacity", "length",
                                        "free_flow_time", "b",  "power"};
    struct city *city = input->city;
    const char *fields[COLUMNS];
    const int count = split_row(row, fields, COLUMNS, false);
    if (count > TIME && !*fields[TIME]) {
        fields[TIME] = "inf";
        if (!tntp->links_without_time++)
            tntp->first_without_time = input->line;
    }
    double values[POWER + 1];
    for (int i = 0; i <= POWER; i++) {
        if (i >= count || !*fields[i])
            input_fail(input, "column %d of the link, %s, is %s", i + 1, NAMES[i],
                       i < count ? "empty" : "missing");
        values[i] = input_number(input, NAMES[i], fields[i]);
        if (values[i] != INFINITY || (i != TIME && i != CAPACITY))
            input_amount(input, NAMES[i], fields[i]);
    }
    const struct node_id from = node_id(input, fields[FROM]), to = node_id(input, fields[TO]);
    struct link link = {.capacity = values[CAPACITY] / HOUR,
                        .length = values[LENGTH] * tntp->length_unit,
                        .free_time = values[TIME] * tntp->time_unit,
                        .b = values[B],
                        .power = values[POWER],
                        .surcharge = surcharge(input, tntp, fields, count, values[LENGTH]),
                        .modes = 1U << CAR};
    link.from = add_node(city, from, from.number < first_through);
    link.to = add_node(city, to, to.number < first_through);
    const struct name row_number = city_name(&city->link_names, city_add_link(city, link));
    city_add_name(city, &city->link_names, row_number.text);
}

/* Gives each link a capacity that a queue can use, and leaves its delay function as it was. */
static void fit_for_queues(struct city *city)
{
    bool folded = true;
    uint32_t unlimited = 0;
    for (uint32_t i = 0; i < city->link_count; i++)
        folded &= city->links[i].capacity == 1 / HOUR;
    for (struct link *link = city->links; link < city->links + city->link_count; link++) {
        if (link->capacity == 0)
            link->b = 0;
        if (folded && link->b > 0 && link->power > 0) {
            double capacity = fmin(portable_pow(USUAL_B / link->b, 1 / link->power), UNLIMITED);
            /* So little means a cost that is nearly all delay, and says nothing of the road. */
            if (capacity < 1 && !city->as_first_release) {
                capacity = UNLIMITED;
                unlimited++;
            }
            link->b *= portable_pow(capacity, link->power);
            link->capacity = capacity / HOUR;
        } else if (folded || link->capacity == 0) {
            link->capacity = UNLIMITED / HOUR;
        }
        link->space = link->length * fmax(link->capacity * HOUR / LANE_CAPACITY, 1) / CAR_LENGTH;
    }
    notice_count(city, "no capacity follows from b and the power, so there is no limit", unlimited,
                 "link");
}

/* The files declare no units, and wrong ones give wrong storage and speeds. */
static void check_units(const struct input *input)
{
    const struct city *city = input->city;
    double metres = 0, seconds = 0;
    for (const struct link *link = city->links; link < city->links + city->link_count; link++)
        if (link->free_time > 0 && isfinite(link->free_time)) {
            metres += link->length;
            seconds += link->free_time;
        }
    const double speed = 3.6 * metres / seconds;
    if (metres > 0 && (speed < 5 || speed > 200))
        ebb_printf(ebb_stand_in(city->sim),
                   "warning: %s: the mean free speed is %.3g km/h; "
                   "check --length-unit and --time-unit\n",
                   input->path, speed);
}

void tntp_read_network(struct input *input, void *arg)
{
    struct tntp *tntp = arg;
    struct city *city = input->city;
    const struct metadata metadata = read_metadata(input, "a MATSim or TNTP network");
    for (char *row; (row = next_line(input));) {
        if (!strncasecmp(row, "origin", 6))
            input_fail(input, "--network needs a network, but this is a trip table");
        read_link(input, tntp, row, metadata.first_through);
    }
    if (city->link_count < metadata.links)
        input_fail(input, "the file ends after %u links, but <NUMBER OF LINKS> is %.0f",
                   city->link_count, metadata.links);
    if (tntp->links_without_time)
        ebb_printf(
            ebb_stand_in(city->sim),
            "warning: %s:%ld: free_flow_time is empty, so the link is unusable (%u in all)\n",
            input->path, tntp->first_without_time, tntp->links_without_time);
    const bool declared = metadata.nodes >= 0 && metadata.nodes < NONE;
    tntp->declared_nodes = declared ? (uint32_t)metadata.nodes : city->node_count;
    city->zoned = true;
    if (city->link_count) {
        fit_for_queues(city);
        check_units(input);
    }
}

void tntp_read_nodes(struct input *input, void *arg)
{
    (void)arg;
    struct city *city = input->city;
    uint32_t rows = 0;
    for (char *row; (row = next_line(input));) {
        if (!rows && !isdigit((unsigned char)*row))
            continue;
        const char *fields[3];
        if (split_row(row, fields, 3, true) < 3)
            input_fail(input, "expected a node, its x and its y");
        rows++;
        const uint32_t node = city_find_name(&city->node_names, node_id(input, fields[0]).text);
        const double x = input_number(input, "x", fields[1]);
        const double y = input_number(input, "y", fields[2]);
        if (node != NONE)
            city->nodes[node] = (struct node){x, y, city->nodes[node].no_through};
    }
    if (!rows)
        input_fail(input, "--nodes needs a TNTP node file, with rows 'node x y'");
}

/* A zone that the network declares may still have no link. */
static uint32_t find_zone(const struct input *input, const struct tntp *tntp, const char *text)
{
    const struct node_id id = node_id(input, text);
    if (id.number > tntp->declared_nodes &&
        city_find_name(&input->city->node_names, id.text) == NONE)
        input_fail(input, "the network has no node %s", id.text);
    return add_node(input->city, id, false);
}

/* Line breaks mean nothing in a trip table, so it is read word by word. */
struct scanner {
    struct input *input;
    const char *rest;
    char word[64];
};

/* A colon is a word of its own. Gives "" at the end of the file. */
static const char *next_word(struct scanner *scanner)
{
    while (scanner->rest && !*(scanner->rest += strspn(scanner->rest, BLANKS ";")))
        scanner->rest = next_line(scanner->input);
    if (!scanner->rest)
        return "";
    size_t length = *scanner->rest == ':' ? 1 : strcspn(scanner->rest, BLANKS ";:");
    if (!strncasecmp(scanner->rest, "origin", 6))
        length = 6;
    if (length >= sizeof scanner->word)
        input_fail(scanner->input, "'%.60s' is too long for a number", scanner->rest);
    memcpy(scanner->word, scanner->rest, length);
    scanner->word[length] = 0;
    scanner->rest += length;
    return scanner->word;
}

static void read_pair(struct scanner *scanner, struct tntp *tntp, uint32_t origin)
{
    struct input *input = scanner->input;
    struct od_pair pair = {.from = origin, .to = find_zone(input, tntp, scanner->word)};
    if (strcmp(next_word(scanner), ":") != 0)
        input_fail(input, "expected 'destination : demand;'");
    pair.demand = input_amount(input, "a demand", next_word(scanner)) * tntp->demand_scale;
    tntp->total_demand += pair.demand;
    if (tntp->total_demand > 1e15 || tntp->pair_count == MOST_ITEMS)
        input_fail(input, "a table can have at most 1e15 trips and %d pairs", MOST_ITEMS);
    if (pair.from == pair.to || pair.demand == 0)
        return;
    tntp->pairs = city_reserve(input->city, tntp->pairs, tntp->pair_count + 1, sizeof pair);
    tntp->pairs[tntp->pair_count++] = pair;
}

void tntp_read_trips(struct input *input, void *arg)
{
    struct tntp *tntp = arg;
    if (input->is_xml)
        input_fail(input, "a TNTP network needs a TNTP trip table, but this is XML");
    const double declared = read_metadata(input, "a TNTP trip table").total_flow;
    struct scanner scanner = {.input = input, .rest = ""};
    uint32_t origin = NONE;
    for (const char *word; *(word = next_word(&scanner));) {
        if (!strcasecmp(word, "origin"))
            origin = find_zone(input, tntp, next_word(&scanner));
        else if (origin == NONE)
            input_fail(input, "a trip table starts with 'Origin', not '%s'", word);
        else
            read_pair(&scanner, tntp, origin);
    }
    const double total = tntp->total_demand / tntp->demand_scale;
    if (fabs(total - declared) > 1e-5 * declared)
        ebb_printf(ebb_stand_in(input->city->sim),
                   "warning: %s: the demand adds up to %.10g, but <TOTAL OD FLOW> is %.10g\n",
                   input->path, total, declared);
}
