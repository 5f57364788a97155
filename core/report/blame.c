#include "report/blame.h"

#include "base/memory.h"
#include "net/collective.h"

#include <stdlib.h>

static struct account *account_of(struct blame *blame, ebb_id lp)
{
    struct account *account = map_get(&blame->accounts, lp);
    if (!account) {
        account = must_allocate_zeroed(1, sizeof *account);
        account->lp = lp;
        map_put(&blame->accounts, lp, account);
    }
    return account;
}

void blame_on_undo(void *blame, ebb_id lp, ebb_id culprit)
{
    account_of(blame, lp)->events[ROLE_ROLLED_BACK]++;
    if (culprit != NO_LP)
        account_of(blame, culprit)->events[ROLE_CAUSED]++;
}

static void add_events(struct account *total, const struct account *part)
{
    for (int role = 0; role < ROLES; role++)
        total->events[role] += part->events[role];
}

/* Of two with as many events, the one that came first stays ahead. */
static void enter(struct ranking rankings[ROLES], const struct account *account)
{
    for (int role = 0; role < ROLES; role++) {
        struct ranking *ranking = &rankings[role];
        size_t place = ranking->count;
        for (; place && ranking->places[place - 1].events[role] < account->events[role]; place--)
            if (place < MOST_BLAMED)
                ranking->places[place] = ranking->places[place - 1];
        if (account->events[role] && place < MOST_BLAMED) {
            ranking->places[place] = *account;
            ranking->count = MIN(ranking->count + 1, MOST_BLAMED);
        }
    }
}

static int by_lp(const void *first, const void *second)
{
    const struct account *a = first, *b = second;
    return (a->lp > b->lp) - (a->lp < b->lp);
}

/* An LP has an account on every rank that it has made go back. */
static void sort_accounts(struct blame *blame, struct account *accounts, size_t count,
                          const struct lp_table *lp_table)
{
    qsort(accounts, count, sizeof *accounts, by_lp);
    struct account *types = must_allocate_zeroed(lp_table->type_count, sizeof *types);
    for (size_t i = 0, type_range = 0; i < count;) {
        struct account lp = {.lp = accounts[i].lp};
        for (; i < count && accounts[i].lp == lp.lp; i++)
            add_events(&lp, &accounts[i]);
        while (type_range + 1 < lp_table->type_range_count &&
               lp_table->type_ranges[type_range + 1].first <= lp.lp)
            type_range++;
        const size_t type = lp_table->type_ranges[type_range].type;
        const char *name = lp_table->types[type].declared.name;
        types[type].type = lp.type = *name ? name : "unnamed";
        types[type].lp = NO_LP;
        add_events(&types[type], &lp);
        enter(blame->lps, &lp);
    }
    for (size_t type = 0; type < lp_table->type_count; type++)
        enter(blame->types, &types[type]);
    free(types);
}

void blame_conclude_together(struct blame *blame, const struct pe *pe)
{
    struct buffer all = {0};
    size_t cursor = 0;
    for (struct account *account; (account = map_next(&blame->accounts, &cursor)); free(account))
        buffer_append(&all, account, sizeof *account);
    map_destroy(&blame->accounts);
    collective_gather(pe->net, &all);
    if (all.size)
        sort_accounts(blame, (struct account *)all.bytes, all.size / sizeof(struct account),
                      &pe->lp_table);
    buffer_destroy(&all);
}
