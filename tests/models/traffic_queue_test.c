/* The event-driven queues against the rules as they are written: every link, every second. */
#include "../../models/traffic/turn.h"
#include "base/hash.h"
#include "traffic_support.h"

enum { NODES = 12, LINKS = 40, PERSONS = 150, LEGS = 4, ROUTE = 12, LOG = 80, SEED = 7 };
enum { CLOSED_LINK = 1, CLOSE_AT = 40, CLOSE_FOR = 45 };

struct list {
    int count, persons[PERSONS];
};

struct street {
    int from, to;
    double length, speed, capacity, lanes;
    double q, storage, credit;
    int least, credited, moved;
    struct list waiting, road, buffer;
};

struct plan_leg {
    double end_time, duration, walk; /* negative if absent */
    int length, route[ROUTE];
};

struct note {
    int time, type, link;
};

struct walker {
    char id[12];
    struct plan_leg legs[LEGS];
    enum { ACTIVE, WALKING, DRIVING, DONE } doing;
    int leg, step, ready, notes, compared;
    double due;
    struct note log[LOG];
};

struct town {
    struct street streets[LINKS];
    struct walker walkers[PERSONS];
    int street_count, now, done;
    bool closes;
    int blocked, forced, frozen; /* cars held back, cars let in though full, seconds of gridlock */
};

static int pick(uint64_t *rng, int n)
{
    return (int)hash_roll(rng, (uint64_t)n);
}

static void make_streets(struct town *town, uint64_t *rng, double flow, double storage)
{
    static const double LENGTHS[] = {0, 4, 8, 15, 22.5, 40, 75, 200};
    static const double CAPACITIES[] = {300, 360, 700, 1200, 1800, 3600, 5000, 9000};
    const bool ring = town->street_count == NODES;
    for (int i = 0; i < town->street_count; i++) {
        struct street *s = &town->streets[i];
        s->from = i < NODES ? i : pick(rng, NODES);
        s->to = i < NODES ? (i + 1) % NODES : pick(rng, 3) ? 0 : pick(rng, NODES);
        s->length = LENGTHS[pick(rng, ring ? 3 : 8)];
        s->speed = 5 + pick(rng, 3) * 2.25;
        s->capacity = CAPACITIES[ring ? 4 + pick(rng, 2) : pick(rng, 8)];
        s->lanes = 1 + 0.5 * pick(rng, 3);
        s->credit = s->q = s->capacity / 3600 * flow;
        s->least = (int)floor(s->length / s->speed);
        s->storage =
            fmax(fmax(s->length * s->lanes / 7.5 * storage, s->q), s->length / s->speed * s->q);
    }
}

static void make_plan(const struct town *town, struct walker *walker, uint64_t *rng)
{
    int link = pick(rng, NODES);
    for (int i = 0; i < LEGS; i++) {
        struct plan_leg *leg = &walker->legs[i];
        leg->end_time = pick(rng, 2) ? i * 60 + pick(rng, 12) * 0.75 : -1;
        leg->duration = pick(rng, 2) ? 0 : pick(rng, 8) * 0.5;
        leg->walk = pick(rng, 4) ? -1 : pick(rng, 3) * 1.5;
        leg->length = leg->walk >= 0 ? 2 : pick(rng, 5) ? 2 + pick(rng, ROUTE - 1) : 1;
        leg->route[0] = link;
        for (int j = 1; j < leg->length; j++) {
            const int node = town->streets[link].to;
            do
                link = pick(rng, town->street_count);
            while (leg->walk < 0 && town->streets[link].from != node);
            leg->route[j] = link;
        }
    }
}

static void write_plan(FILE *file, const struct walker *walker)
{
    fprintf(file, "<person id='%s'><plan>\n", walker->id);
    for (const struct plan_leg *leg = walker->legs; leg < walker->legs + LEGS; leg++) {
        fprintf(file, "<activity type='a' link='%d' max_dur='%g'", leg->route[0], leg->duration);
        if (leg->end_time >= 0)
            fprintf(file, " end_time='%g'", leg->end_time);
        fprintf(file, "/><leg mode='%s' trav_time='%g'><route>", leg->walk < 0 ? "car" : "walk",
                fabs(leg->walk));
        for (int i = 0; i < leg->length; i++)
            fprintf(file, "%d ", leg->route[i]);
        fprintf(file, "</route></leg>\n");
    }
    const struct plan_leg *last = &walker->legs[LEGS - 1];
    fprintf(file, "<activity type='a' link='%d'/></plan></person>\n",
            last->route[last->length - 1]);
}

static void write_town(const struct town *town)
{
    FILE *file = fopen("net.xml", "w");
    EXPECT(file, "cannot write");
    fprintf(file, "<network><nodes>\n");
    for (int i = 0; i < NODES; i++)
        fprintf(file, "<node id='%d' x='0' y='0'/>\n", i);
    fprintf(file, "</nodes><links>\n");
    for (int i = 0; i < town->street_count; i++) {
        const struct street *s = &town->streets[i];
        fprintf(file,
                "<link id='%d' from='%d' to='%d' length='%g' freespeed='%g' capacity='%g' "
                "permlanes='%g'/>\n",
                i, s->from, s->to, s->length, s->speed, s->capacity, s->lanes);
    }
    fprintf(file, "</links></network>\n");
    file = freopen("people.xml", "w", file);
    EXPECT(file, "cannot write");
    fprintf(file, "<population>\n");
    for (int i = 0; i < PERSONS; i++)
        write_plan(file, &town->walkers[i]);
    fprintf(file, "</population>\n");
    fclose(file);
}

static void insert(struct list *list, int place, int person)
{
    memmove(list->persons + place + 1, list->persons + place,
            (size_t)(list->count++ - place) * sizeof person);
    list->persons[place] = person;
}

static int take(struct list *list)
{
    const int first = list->persons[0];
    memmove(list->persons, list->persons + 1, (size_t)--list->count * sizeof first);
    return first;
}

static void note(const struct town *town, struct walker *walker, int type)
{
    walker->log[walker->notes++] =
        (struct note){town->now, type, walker->legs[walker->leg].route[walker->step]};
}

static void depart(struct town *town, int person)
{
    struct walker *walker = &town->walkers[person];
    const struct plan_leg *leg = &walker->legs[walker->leg];
    walker->step = 0;
    note(town, walker, 'd');
    walker->doing = leg->walk < 0 ? DRIVING : WALKING;
    walker->due = town->now + leg->walk;
    struct list *waiting = &town->streets[leg->route[0]].waiting;
    if (leg->walk < 0)
        insert(waiting, waiting->count, person);
}

static void begin_activity(const struct town *town, struct walker *walker)
{
    const struct plan_leg *leg = &walker->legs[walker->leg];
    walker->doing = ACTIVE;
    walker->due = leg->end_time >= 0 ? leg->end_time : town->now + leg->duration;
}

static void arrive(struct town *town, int person)
{
    struct walker *walker = &town->walkers[person];
    walker->step = walker->legs[walker->leg].length - 1;
    note(town, walker, 'a');
    if (++walker->leg == LEGS) {
        walker->doing = DONE;
        town->done++;
        return;
    }
    begin_activity(town, walker);
    if (walker->due <= town->now)
        depart(town, person);
}

static int first_due(const struct town *town, unsigned doing)
{
    const struct walker *best = NULL;
    for (const struct walker *w = town->walkers; w < town->walkers + PERSONS; w++)
        if (w->doing == doing && w->due <= town->now &&
            (!best || w->due < best->due || (w->due == best->due && strcmp(w->id, best->id) > 0)))
            best = w;
    return best ? (int)(best - town->walkers) : -1;
}

static void empty_buffer(struct town *town, struct street *street)
{
    while (street->buffer.count) {
        struct walker *walker = &town->walkers[street->buffer.persons[0]];
        const int link = walker->legs[walker->leg].route[walker->step + 1];
        struct street *next = &town->streets[link];
        if (town->closes && link == CLOSED_LINK && town->now >= CLOSE_AT &&
            town->now < CLOSE_AT + CLOSE_FOR)
            return;
        const bool full = !(next->road.count < next->storage);
        if (full && town->now - street->moved <= 10) {
            town->blocked++;
            return;
        }
        town->forced += full;
        street->moved = town->now;
        street->credited = town->now - 1;
        insert(&next->road, next->road.count, take(&street->buffer));
        walker->ready = town->now + next->least;
        walker->step++;
        note(town, walker, 'e');
    }
}

/* Nodes do not affect one another, so one order of all links serves for each of them. */
static void move_nodes(struct town *town)
{
    double turns[LINKS] = {INFINITY};
    const int blocked = town->blocked;
    for (int i = 0; i < town->street_count; i++)
        turns[i] = town->streets[i].buffer.count
                       ? traffic_turn(SEED, (uint32_t)i, town->now, town->streets[i].q)
                       : INFINITY;
    for (;;) {
        int first = 0;
        for (int i = 0; i < town->street_count; i++)
            first = turns[i] < turns[first] ? i : first;
        if (isinf(turns[first]))
            break;
        turns[first] = INFINITY;
        empty_buffer(town, &town->streets[first]);
    }
    town->frozen += town->blocked - blocked == town->street_count;
}

static bool ask(struct street *s, int now)
{
    const double limit = s->q - s->buffer.count;
    if (s->credited < now && s->credit < limit) {
        s->credit = fmin(s->credit + (now - s->credited) * s->q, limit);
        s->credited = now;
    }
    return s->credit > 0;
}

static void admit(struct street *s, int person, int now)
{
    s->credit -= 1;
    s->credited = now;
    insert(&s->buffer, s->buffer.count, person);
    if (s->buffer.count == 1)
        s->moved = now;
}

static bool is_at_end(const struct walker *walker)
{
    return walker->step == walker->legs[walker->leg].length - 1;
}

static void move_link(struct town *town, struct street *s)
{
    while (s->waiting.count && ask(s, town->now)) {
        const int person = take(&s->waiting);
        town->walkers[person].ready = town->now;
        if (is_at_end(&town->walkers[person]))
            insert(&s->road, 0, person);
        else
            admit(s, person, town->now);
    }
    while (s->road.count && town->walkers[s->road.persons[0]].ready <= town->now) {
        if (is_at_end(&town->walkers[s->road.persons[0]]))
            arrive(town, take(&s->road));
        else if (ask(s, town->now))
            admit(s, take(&s->road), town->now);
        else
            break;
    }
}

static void step_through(struct town *town)
{
    for (int i = 0; i < PERSONS; i++)
        begin_activity(town, &town->walkers[i]);
    for (; town->done < PERSONS; town->now++) {
        for (int person; (person = first_due(town, ACTIVE)) >= 0;)
            depart(town, person);
        move_nodes(town);
        for (int i = 0; i < town->street_count; i++)
            move_link(town, &town->streets[i]);
        for (int person; (person = first_due(town, WALKING)) >= 0;)
            arrive(town, person);
    }
}

static int number_after(const char *line, const char *label)
{
    const char *place = strstr(line, label);
    return place ? (int)strtol(place + strlen(label), NULL, 10) : -1;
}

static void compare_events(struct town *town)
{
    FILE *file = fopen("events.xml", "r");
    EXPECT(file, "no events");
    int time = 0;
    for (char line[300]; fgets(line, sizeof line, file);) {
        const int type = strstr(line, "\"departure\"")      ? 'd'
                         : strstr(line, "\"arrival\"")      ? 'a'
                         : strstr(line, "\"entered link\"") ? 'e'
                                                            : 0;
        if (!type)
            continue;
        EXPECT(number_after(line, "time=\"") >= time, "time runs backwards at %s", line);
        time = number_after(line, "time=\"");
        struct walker *w =
            &town->walkers[number_after(line, type == 'e' ? "vehicle=\"" : "person=\"")];
        const struct note expected = w->log[w->compared++];
        EXPECT(expected.time == time && expected.type == type &&
                   expected.link == number_after(line, "link=\""),
               "expected %c on link %d at %d, not %s in %s", expected.type, expected.link,
               expected.time, line, sim_run_last_settings());
    }
    fclose(file);
    for (int i = 0; i < PERSONS; i++)
        EXPECT(town->walkers[i].compared == town->walkers[i].notes, "person %d fell short", i);
}

/* Every third town is a bare ring, which locks solid. */
TEST_EACH(every_car_moves_in_the_second_that_the_rules_say, 24)
{
    static struct town town;
    uint64_t rng = hash_word((uint64_t)_i);
    const bool ring = _i % 3 == 0;
    const double flow = _i % 4 == 1 ? 0.3 : 1, storage = ring ? 0.1 : _i % 4 == 2 ? 3 : 1;
    town = (struct town){.street_count = ring ? NODES : LINKS, .closes = _i % 2};
    make_streets(&town, &rng, flow, storage);
    for (int i = 0; i < PERSONS; i++) {
        snprintf(town.walkers[i].id, sizeof town.walkers[i].id, "%hu", (unsigned short)i);
        make_plan(&town, &town.walkers[i], &rng);
    }
    enter_scratch();
    write_town(&town);
    step_through(&town);
    EXPECT(town.blocked > 100 && town.forced > 10, "nothing spilled back");
    EXPECT(!ring || town.frozen, "the ring never locked");

    const int ranks = 1 + _i % 4;
    const struct sim_result got =
        sim_run(&built_in_traffic, ranks, 1,
                "network=net.xml demand=people.xml events-xml=events.xml seed=%d flow-factor=%g "
                "storage-factor=%g close=%d close-at=%d close-for=%d %s",
                SEED, flow, storage, CLOSED_LINK, CLOSE_AT, town.closes * CLOSE_FOR,
                _i % 8 == 0   ? "sync=check"
                : _i % 8 == 1 ? "chaos=1"
                              : "");
    EXPECT(!got.status, "%s", got.error);
    compare_events(&town);
}

TEST(a_link_is_served_first_in_proportion_to_its_capacity)
{
    enum { SECONDS = 40000 };
    int firsts = 0;
    for (int t = 0; t < SECONDS; t++)
        firsts +=
            traffic_turn(1, 4, t, 3) < fmin(traffic_turn(1, 5, t, 1), traffic_turn(1, 6, t, 2));
    EXPECT_NEAR(firsts, 0.5 * SECONDS, 4 * sqrt(0.25 * SECONDS));
}
