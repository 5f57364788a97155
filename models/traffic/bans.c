#include "bans.h"

#include <stdio.h>

static struct name key_of(uint32_t state, uint32_t link)
{
    struct name key;
    snprintf(key.text, sizeof key.text, "%u %u", state, link);
    return key;
}

static uint32_t add_child(struct city *city, struct bans *bans, uint32_t state, uint32_t link)
{
    const uint32_t child = city_add_name(city, &bans->children, key_of(state, link).text) + 1;
    if (child < bans->count)
        return child;
    bans->states = city_reserve(city, bans->states, ++bans->count, sizeof *bans->states);
    bans->states[child] =
        (struct ban_state){.parent = state, .link = link, .length = bans->states[state].length + 1};
    if (!bans->mentions)
        bans->mentions = city_alloc(city, city->link_count, sizeof *bans->mentions);
    bans->mentions[link] = true;
    return child;
}

uint32_t bans_next(const struct bans *bans, uint32_t state, uint32_t link)
{
    if (!bans->mentions || !bans->mentions[link])
        return 0;
    for (;; state = bans->states[state].fallback) {
        const uint32_t child = city_find_name(&bans->children, key_of(state, link).text);
        if (child != NONE || !state)
            return child == NONE ? 0 : child + 1;
    }
}

/* Shorter states first, since a fallback is shorter. */
static void find_fallbacks(struct bans *bans)
{
    for (uint32_t length = 2, found = 1; found; length++) {
        found = 0;
        for (struct ban_state *state = bans->states; state < bans->states + bans->count; state++) {
            if (state->length != length)
                continue;
            state->fallback = bans_next(bans, bans->states[state->parent].fallback, state->link);
            state->banned |= bans->states[state->fallback].banned;
            found++;
        }
    }
}

struct bans bans_build(struct city *city, uint32_t mode)
{
    struct bans bans = {.states = city_alloc(city, 1, sizeof *bans.states), .count = 1};
    for (size_t at = 0; at < city->bans.count; at++) {
        const bool applies = city->bans.items[at++] == mode;
        uint32_t state = 0;
        for (; city->bans.items[at] != NONE; at++)
            state = applies ? add_child(city, &bans, state, city->bans.items[at]) : 0;
        bans.states[state].banned = applies;
    }
    find_fallbacks(&bans);
    return bans;
}
