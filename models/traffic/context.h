/* context.h: what a handler of a junction works with, and the messages between junctions. */
#pragma once

#include "traffic.h"

enum kind { TICK, ENTER, FREED, DEPART, OTHER_LEG_STARTS, OTHER_LEG_ENDS };

enum { MESSAGE_WORDS = 3 };

/*          subject       words
 * TICK     whether it did anything, and the cars that it let into the first exits; sent as zeros
 * ENTER    a queue       a car, up to `entered`
 * FREED    an exit       how much load
 * DEPART   a leg         due and cause
 * others   a leg */
struct message {
    uint32_t kind : 3, subject : 29;
    uint32_t words[MESSAGE_WORDS];
};

_Static_assert(sizeof(struct message) == sizeof(union slot), "the two trade places");

struct context {
    ebb_lp *lp;
    const struct traffic *traffic;
    struct junction *junction;
    int32_t now;
    double time;
    struct message *message; /* NULL where there is no event */
};

static inline struct context context_of(ebb_lp *lp, struct junction *junction)
{
    const double time = ebb_now(lp);
    return (struct context){lp, ebb_shared(lp), junction, (int32_t)time, time, NULL};
}

static inline void send_at(const struct context *ctx, ebb_id to, double time,
                           struct message message)
{
    if (time < HORIZON)
        ebb_send(ctx->lp, to, time - ctx->time, &message, sizeof message);
}

/* A tick that an earlier one has replaced still comes, and does nothing. */
static inline void tick_by(const struct context *ctx, int32_t second)
{
    if (second >= ctx->junction->next_tick || second >= HORIZON)
        return;
    EBB_SAVE(ctx->lp, ctx->junction->next_tick);
    ctx->junction->next_tick = second;
    send_at(ctx, ebb_self(ctx->lp), second + AT_TICK, (struct message){.kind = TICK});
}

static inline void wake_by(const struct context *ctx, struct queue *queue, int32_t second)
{
    int32_t *wake = wake_of(ctx->junction, queue);
    if (second >= *wake)
        return;
    EBB_SAVE(ctx->lp, *wake);
    *wake = second;
    tick_by(ctx, second);
}

/* persons.c */

/* Those whose first departure is now join their links' waiting lists. */
void persons_start(const struct context *ctx);
void persons_receive_departure(const struct context *ctx, const struct message *message);
void persons_arrive(const struct context *ctx, struct car car);
/* Needs the events file. */
void persons_write_other_leg(const struct context *ctx, uint32_t leg, bool ends);

struct leg_range {
    uint32_t first, end;
};

/* Any junction can tell of what comes before a person's first drive, so each takes a share. */
struct leg_range persons_share_of(const struct context *ctx);
/* In init: sends the events of the legs that come before anyone's first drive. */
void persons_send_first_leg_events(const struct context *ctx);

/* stuck.c. Both need the events file. */

/* Remembers a person who has more legs to come. */
void stuck_note_arrival(const struct context *ctx, uint32_t leg);
/* In finish. */
void stuck_write_events(const struct context *ctx);
