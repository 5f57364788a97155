/* bans.h: turn restrictions as an automaton (Aho and Corasick). A state is the start of a banned
 * run of links that a vehicle has just driven; the longest, if there are several. State 0 is none.
 */
#pragma once

#include "city.h"

struct ban_state {
    uint32_t parent, link, length;
    uint32_t fallback; /* the next shorter state that also holds */
    bool banned;
};

struct bans {
    struct ban_state *states;
    uint32_t count;
    struct names children; /* "parent link" for each state from 1 */
    bool *mentions;        /* for each link; NULL if the mode has no bans */
};

struct bans bans_build(struct city *city, uint32_t mode);
/* The state after driving on into `link`. */
uint32_t bans_next(const struct bans *bans, uint32_t state, uint32_t link);
