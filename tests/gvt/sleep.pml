/* A model, for spin, of how the ranks of a host find GVT, fall asleep and wake each other. It
 * follows core/gvt/{waitfree,board}.c and core/net/{bell,neighbours}.c, with a step for each
 * stage at which ranks can race. Nothing here has a time limit, so a lost wake-up shows
 * as a deadlock. A packet may stay in its sender's backlog for any time, which stands for all delay.
 * Left to the simulated network: the rank that speaks for a host, and packets that are held back.
 *
 * Checked: GVT passes no event; no notice or result is read while it may be written; every rank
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
typedef Notice { short balance[2]; byte lowest, needed_at };

Event events[EVENTS];
Notice notices[RANKS];
short balances[2 * RANKS];
bool asleep[RANKS], armed[RANKS];
bool unheard[RANKS]; /* it has yet to see a result that concerns all */
bool stands[RANKS]; /* its notice may be read again */

byte arrived, sleepers; /* these five are the roll call */
bit pass, awaited;
bool summons;

bool result_in_flight;
byte result_lowest;

hidden byte i;
hidden short sum;

#define BALANCE(rank, colour) balances[2 * rank + colour]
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
        BALANCE(me, colour)++;
        floor = MIN(floor, events[e].time)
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
    d_step { IS(e, IN_RING, receiver) -> events[e].place = QUEUED; BALANCE(me, events[e].colour)--;
             events[e].colour = 0 }
}

/* Two calls of net_wait, and the caller's looks between them: for packets, then for `news`. */
inline doze(news) {
    d_step { !ANY(IN_BACKLOG, sender) -> armed[me] = FLAW != 1 };
    if
    :: d_step { ANY(IN_RING, receiver) -> armed[me] = false }
    :: !ANY(IN_RING, receiver) ->
        if
        :: d_step { news -> armed[me] = false }
        :: !(news) ->
#if FLAW == 1 /* the bell is armed only after the looks */
            armed[me] = true;
#endif
            !armed[me]
        fi
    fi
}

inline pin_up() {
    assert(arrived < RANKS);
    notices[me].balance[0] = BALANCE(me, 0);
    notices[me].balance[1] = BALANCE(me, 1);
    notices[me].lowest = MIN(NEXT, floor)
}

inline count_in() { arrived++; counted_pass = pass; closing = arrived == RANKS }

inline start_round() { colour = !awaited; floor = END; in_round = true; pin_up() }

/* Not in the program: clears what can no longer matter, so that fewer states differ. */
inline forget() {
    for (i : 0 .. RANKS - 1) {
        if
        :: !result_in_flight -> /* only their sum is ever used, and it is 0 */
            BALANCE(i, awaited) = BALANCE(i, awaited) - notices[i].balance[awaited];
            notices[i].balance[awaited] = 0
        :: else
        fi;
        if
        :: !stands[i] -> notices[i].balance[0] = 0; notices[i].balance[1] = 0;
                         notices[i].lowest = 0; notices[i].needed_at = 0
        :: else
        fi
    };
    result_lowest = (result_in_flight -> 0 : result_lowest)
}

inline combine(news) {
    assert(arrived == RANKS);
    sum = 0;
    result_lowest = END;
    for (i : 0 .. RANKS - 1) {
        sum = sum + notices[i].balance[awaited];
        result_lowest = MIN(result_lowest, notices[i].lowest)
    };
    result_in_flight = sum != 0;
    assert(result_in_flight || MIN(events[0].time, events[LAST].time) >= result_lowest);
    for (i : 0 .. RANKS - 1) {
        assert(!unheard[i]);
        unheard[i] = !result_in_flight && (news || result_lowest == END);
        asleep[i] = asleep[i] && !unheard[i] &&
                    (result_in_flight || notices[i].needed_at > result_lowest)
    };
    forget()
}

inline close_pass() {
    if
    :: d_step { closing -> combine(false) }
    :: d_step { closing -> combine(true) } /* some rank's news concerns all */
    fi;
    d_step {
        summons = unheard[me];
        arrived = (summons && FLAW != 2 -> 0 : sleepers); /* 2: summoned sleepers count as in */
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
    :: !closing && asleep[me] && !ANY(IN_BACKLOG, sender) -> doze(!asleep[me])
    :: d_step { !closing -> asleep[me] = false } /* called, woken, or on a visit at any time */
       break
    od;
    atomic {
        sleepers--;
        stands[me] = false;
        counted_pass = pass ^ summons;
        colour = (FLAW == 3 -> colour : awaited ^ !summons); /* 3: it keeps its old colour */
        floor = END
    }
}

inline advance_round() {
    assert(arrived < RANKS && (result_in_flight || result_lowest >= gvt));
    unheard[me] = false;
    in_round = result_in_flight;
    if
    :: in_round -> pin_up(); count_in()
    :: else -> gvt = result_lowest
    fi
}

active [RANKS] proctype rank()
{
    byte me = _pid, gvt, floor = END, other;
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
                start_round(); notices[me].needed_at = NEEDED_AT; asleep[me] = true };
       if
       :: d_step { !summons && sleepers + 1 < RANKS -> sleepers++; stands[me] = true; count_in() };
          sleep_until_needed()
       :: atomic { asleep[me] = false; notices[me].needed_at = 0; count_in() } /* it must stay */
       fi
    :: d_step { FREE && in_round && pass != counted_pass -> advance_round() }
    :: FREE && in_round && !HAS_WORK && !ANY(IN_BACKLOG, sender) -> doze(pass != counted_pass)
    :: !closing && gvt == END -> break
    od
}
