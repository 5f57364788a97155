/* A model, for spin, of how the ranks of a host find GVT, fall asleep and wake each other. It
 * follows core/gvt/{waitfree,host_reduce}.c and core/net/{doorbell,shm_transport}.c, with a step
 * for each stage at which ranks can race. Nothing here has a time limit, so a lost wake-up shows
 * as a deadlock. A packet may stay in its sender's backlog for any time, which stands for all delay.
 * Left to the simulated network: the rank that leads a host, and packets that are held back.
 *
 * Checked: GVT passes no event; no slot or result is read while it may be written; every rank
 * sees a round that concerns all; all ranks end. -DFLAW=n builds in a mistake, which spin must find. */

#ifndef RANKS
#define RANKS 3
#endif
#ifndef EVENTS
#define EVENTS 1 /* or 2 */
#endif
#ifndef END
#define END 3 /* each event moves to any rank, one unit later, until this time */
#endif
#ifndef FLAW
#define FLAW 0
#endif
#define WINDOW 1
#define MIN(a, b) ((a) < (b) -> (a) : (b))

mtype = {QUEUED, IN_BACKLOG, IN_RING};
typedef Event { mtype place = QUEUED; byte time, sender, receiver; bit colour };
typedef Slot { short in_flight[2]; byte lowest, needed_at };

Event events[EVENTS];
Slot slots[RANKS];
short in_flight_counts[2 * RANKS];
bool asleep[RANKS], armed[RANKS];
bool unheard[RANKS]; /* it has yet to see a result that concerns all */
bool stands[RANKS]; /* its slot may be read again */

byte arrived, sleepers; /* these five are struct pass_state */
bit pass, awaited;
bool wake_all;

bool result_in_flight;
byte result_lowest;

hidden byte i;
hidden short sum;

#define IN_FLIGHT(rank, colour) in_flight_counts[2 * rank + colour]
#define LAST (EVENTS - 1)
#define IS(e, where, role) (events[e].place == where && events[e].role == me)
#define ANY(where, role) (IS(0, where, role) || IS(LAST, where, role))
#define TIME_IF_QUEUED(e) (IS(e, QUEUED, receiver) -> events[e].time : END)
#define NEXT MIN(TIME_IF_QUEUED(0), TIME_IF_QUEUED(LAST))
#define HAS_WORK (NEXT < END && NEXT <= gvt + WINDOW)
#define NEEDED_AT (NEXT == END -> END : NEXT - MIN(NEXT, WINDOW))

inline run_event(e) {
    events[e].time++;
    select (other : 0 .. RANKS - 1);
    if
    :: other != me && events[e].time < END ->
        events[e].place = IN_BACKLOG;
        events[e].sender = me;
        events[e].receiver = other;
        events[e].colour = colour;
        IN_FLIGHT(me, colour)++;
        min_sent = MIN(min_sent, events[e].time)
    :: else
    fi;
    other = 0
}

inline post(e) {
    d_step { IS(e, IN_BACKLOG, sender) -> events[e].place = IN_RING; events[e].sender = 0;
             other = events[e].receiver };
    d_step { armed[other] = false; other = 0 }
}

inline deliver(e) {
    d_step { IS(e, IN_RING, receiver) -> events[e].place = QUEUED;
             IN_FLIGHT(me, events[e].colour)--;
             events[e].colour = 0 }
}

/* Two calls of net_wait, and the caller's looks between them: for packets, then for `condition`. */
inline sleep_on_doorbell(condition) {
    d_step { !ANY(IN_BACKLOG, sender) -> armed[me] = FLAW != 1 };
    if
    :: d_step { ANY(IN_RING, receiver) -> armed[me] = false }
    :: !ANY(IN_RING, receiver) ->
        if
        :: d_step { condition -> armed[me] = false }
        :: !(condition) ->
#if FLAW == 1 /* the doorbell is armed only after the looks */
            armed[me] = true;
#endif
            !armed[me]
        fi
    fi
}

inline publish() {
    assert(arrived < RANKS);
    slots[me].in_flight[0] = IN_FLIGHT(me, 0);
    slots[me].in_flight[1] = IN_FLIGHT(me, 1);
    slots[me].lowest = MIN(NEXT, min_sent)
}

inline count_in() { arrived++; counted_pass = pass; closing = arrived == RANKS }

inline start_round() { colour = !awaited; min_sent = END; in_round = true; publish() }

/* Not in the program: clears what can no longer matter, so that fewer states differ. */
inline forget() {
    for (i : 0 .. RANKS - 1) {
        if
        :: !result_in_flight -> /* only their sum is ever used, and it is 0 */
            IN_FLIGHT(i, awaited) = IN_FLIGHT(i, awaited) - slots[i].in_flight[awaited];
            slots[i].in_flight[awaited] = 0
        :: else
        fi;
        if
        :: !stands[i] -> slots[i].in_flight[0] = 0; slots[i].in_flight[1] = 0;
                         slots[i].lowest = 0; slots[i].needed_at = 0
        :: else
        fi
    };
    result_lowest = (result_in_flight -> 0 : result_lowest)
}

inline combine(concerns_all) {
    assert(arrived == RANKS);
    sum = 0;
    result_lowest = END;
    for (i : 0 .. RANKS - 1) {
        sum = sum + slots[i].in_flight[awaited];
        result_lowest = MIN(result_lowest, slots[i].lowest)
    };
    result_in_flight = sum != 0;
    assert(result_in_flight || MIN(events[0].time, events[LAST].time) >= result_lowest);
    for (i : 0 .. RANKS - 1) {
        assert(!unheard[i]);
        unheard[i] = !result_in_flight && (concerns_all || result_lowest == END);
        asleep[i] = asleep[i] && !unheard[i] &&
                    (result_in_flight || slots[i].needed_at > result_lowest)
    };
    forget()
}

inline close_pass() {
    if
    :: d_step { closing -> combine(false) }
    :: d_step { closing -> combine(true) } /* some rank's piggyback concerns all */
    fi;
    d_step {
        wake_all = unheard[me];
        arrived = (wake_all && FLAW != 2 -> 0 : sleepers); /* 2: woken sleepers count as in */
        pass = !pass;
        awaited = awaited ^ !result_in_flight
    };
    d_step {
        for (i : 0 .. RANKS - 1) { armed[i] = armed[i] && asleep[i] };
        closing = false
    }
}

inline sleep_until_needed() {
    do
    :: close_pass()
    :: !closing && ANY(IN_BACKLOG, sender) -> if :: post(0) :: post(LAST) fi
    :: !closing && asleep[me] && !ANY(IN_BACKLOG, sender) -> sleep_on_doorbell(!asleep[me])
    :: d_step { !closing -> asleep[me] = false } /* by GVT, a packet or its time limit */
       break
    od;
    atomic {
        sleepers--;
        stands[me] = false;
        counted_pass = pass ^ wake_all;
        colour = (FLAW == 3 -> colour : awaited ^ !wake_all); /* 3: it keeps its old colour */
        min_sent = END
    }
}

inline advance_round() {
    assert(arrived < RANKS && (result_in_flight || result_lowest >= gvt));
    unheard[me] = false;
    in_round = result_in_flight;
    if
    :: in_round -> publish(); count_in()
    :: else -> gvt = result_lowest
    fi
}

active [RANKS] proctype rank()
{
    byte me = _pid, gvt, min_sent = END, other;
    bit colour, counted_pass;
    bool in_round, closing;

#define FREE (!closing && gvt < END)
    do
    :: close_pass()
    :: atomic { FREE && HAS_WORK && TIME_IF_QUEUED(0) == NEXT -> run_event(0) }
    :: atomic { FREE && HAS_WORK && TIME_IF_QUEUED(LAST) == NEXT -> run_event(LAST) }
    :: post(0)
    :: post(LAST)
    :: deliver(0)
    :: deliver(LAST)
    :: d_step { FREE && !in_round -> start_round(); count_in() }
    :: d_step { FREE && !in_round && NEEDED_AT > gvt ->
                start_round(); slots[me].needed_at = NEEDED_AT; asleep[me] = true };
       if
       :: d_step { !wake_all && sleepers + 1 < RANKS -> sleepers++; stands[me] = true; count_in() };
          sleep_until_needed()
       :: atomic { asleep[me] = false; slots[me].needed_at = 0; count_in() } /* it must stay */
       fi
    :: d_step { FREE && in_round && pass != counted_pass -> advance_round() }
    :: FREE && in_round && !HAS_WORK && !ANY(IN_BACKLOG, sender) ->
       sleep_on_doorbell(pass != counted_pass)
    :: !closing && gvt == END -> break
    od
}
