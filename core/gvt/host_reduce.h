/* host_reduce.h: where the ranks of one host reduce their surveys, in memory that they share.
 *
 * A pass is one reduction. Each rank that is awake pins up its survey and counts itself in; the
 * survey of one that sleeps stands, and is counted in for it. When all are in, one rank combines
 * them, pins up the result and opens the next pass. No step waits for another rank.
 *
 * Invariant: a rank writes its notice only while the open pass lacks it, and reads the result only
 * then; notices are read, and the result written, only while the pass lacks nobody.
 * tests/gvt/sleep.pml is a model of this, and changes with it. */
#pragma once

#include "gvt/gvt_value.h"

/* All that changes in a pass, in one word, so that a rank that wakes learns it in one step. */
struct roll_call {
    unsigned arrived : 24, sleepers : 24;
    unsigned pass : 8;   /* wraps round: a rank that is awake is never two passes behind */
    unsigned colour : 1; /* of the packets that the round awaits */
    bool summons : 1;    /* the last result is for all ranks, so no sleeper has been counted in */
};

struct notice {
    int64_t balance[2]; /* the survey's `in_flight`, for either colour */
    double needed_at;   /* a sleeper is called when GVT reaches this time */
    struct survey survey;
};

struct board {
    struct net *net;
    const struct order *order;
    unsigned pass; /* the last that this rank was counted into */
};

struct roll_call board_roll_call(const struct board *board);

/* These two return whether the pass now lacks nobody. */
bool board_arrive(struct board *board, const struct notice *notice);
/* The same, and this rank stays counted in until it rejoins. `left` is false if it must stay. */
bool board_leave(struct board *board, const struct notice *notice, bool *left);
bool board_is_called(const struct board *board);
/* Returns the pass in which this rank is back. */
struct roll_call board_rejoin(struct board *board);

/* For the rank that closes a pass. */
struct survey board_combine(const struct board *board);
void board_open_next_pass(struct board *board, const struct survey *result, bool summons);

/* Copies the result of the last pass. Returns how many rounds have ended. */
uint64_t board_read_result(const struct board *board, struct survey *result);
