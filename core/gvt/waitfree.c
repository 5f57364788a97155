/* Mattern's rounds, with the reductions of a host done on its board. Where there are several
 * hosts, the first rank of each speaks for it. A rank with nothing to do sleeps through rounds:
 * the survey that it leaves behind stays true until a packet comes, and that wakes it. */
#include "gvt/gvt.h"

#include <math.h>

/* A tenth of a second or so. A sleeper looks in that often, for signals, clocks and its output. */
enum { TICKS_BETWEEN_VISITS = 250000000 };

static const struct layout *layout_of(const struct gvt *gvt)
{
    return &gvt->pe->net->transport->layout;
}

static bool speaks_for_host(const struct gvt *gvt)
{
    return layout_of(gvt)->hosts > 1 && layout_of(gvt)->own.place == 0;
}

static struct notice own_notice(struct gvt *gvt)
{
    const int64_t *balance = gvt->pe->channels.balance;
    return (struct notice){{balance[0], balance[1]}, gvt->needed_at, mattern_survey(gvt)};
}

static void publish(struct gvt *gvt, const struct survey *result)
{
    board_open_next_pass(&gvt->board, result,
                         !result->in_flight && survey_concerns_all(result, gvt->until));
}

static void close_pass(struct gvt *gvt)
{
    struct transport *transport = gvt->pe->net->transport;
    if (transport->layout.hosts > 1) {
        transport->wake(transport, 0);
        return;
    }
    const struct survey result = board_combine(&gvt->board);
    publish(gvt, &result);
}

static void speak(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    if (!gvt->speaking && (int)board_roll_call(&gvt->board).arrived == pe->net->ranks_on_host) {
        const struct survey host = board_combine(&gvt->board);
        survey_pack(&host, &pe->order, &gvt->packed);
        reduction_start_by_host(&gvt->reduction, pe->net, &gvt->packed, survey_combine, &pe->order);
        gvt->speaking = true;
    }
    if (gvt->speaking && reduction_advance(&gvt->reduction)) {
        struct survey result;
        survey_unpack(&result, gvt->packed.bytes, gvt->packed.size);
        publish(gvt, &result);
        gvt->speaking = false;
    }
}

static void contribute(struct gvt *gvt)
{
    const struct notice notice = own_notice(gvt);
    if (board_arrive(&gvt->board, &notice))
        close_pass(gvt);
}

static void sleep_until_needed(struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    pe_switch_to(pe, gvt->waiting);
    const uint64_t since = net_ticks(pe->net);
    while (!pe->net->events.first && !board_is_called(&gvt->board) &&
           net_ticks(pe->net) - since < TICKS_BETWEEN_VISITS)
        net_wait(pe->net);
    pe_switch_to(pe, ACTIVITY_GVT);
    net_note_progress(pe->net);

    /* A summoned rank has yet to end the last round. Any other is within the open one. */
    const struct roll_call call = board_rejoin(&gvt->board);
    channels_set_colour(pe, call.colour ^ !call.summons);
}

static void start(struct gvt *gvt)
{
    const bool stays = gvt->needed_at <= gvt->pe->gvt.key.time || speaks_for_host(gvt);
    if (!stays)
        channels_flush(gvt->pe);
    channels_set_colour(gvt->pe, !board_roll_call(&gvt->board).colour);
    if (stays) {
        contribute(gvt);
        return;
    }
    gvt->news.pace = NO_PACE;
    const struct notice notice = own_notice(gvt);
    bool left;
    if (board_leave(&gvt->board, &notice, &left))
        close_pass(gvt);
    if (left)
        sleep_until_needed(gvt);
}

static bool advance(struct gvt *gvt)
{
    if (speaks_for_host(gvt))
        speak(gvt);
    if (board_roll_call(&gvt->board).pass == gvt->board.pass)
        return false;
    pe_switch_to(gvt->pe, ACTIVITY_GVT);
    net_note_progress(gvt->pe->net);
    const uint64_t rounds = board_read_result(&gvt->board, &gvt->result);
    if (gvt->result.in_flight) {
        contribute(gvt);
        return false;
    }
    gvt->rounds_missed = rounds - gvt->rounds_seen - 1;
    gvt->rounds_seen = rounds;
    return true;
}

const struct gvt_algorithm GVT_WAITFREE = {"waitfree", start, advance};
