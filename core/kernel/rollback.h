/* rollback.h: the only step back, from the history to the queue, and the cancelling of what the
 * undone events sent.
 * A rollback that no straggler or anti-message forces is allowed only between GVT rounds: within
 * one, the PE may already have promised never to go back so far. */
#pragma once

#include "kernel/pe.h"

/* Undoes the later events of the straggler's KP, if there are any. */
void rollback_for_straggler(struct pe *pe, const struct event *straggler);
/* Undoes an executed event, and the later ones of its KP. */
void rollback_through(struct pe *pe, const struct event *event);
void rollback_everything(struct pe *pe);
/* Undoes the event of a record that is in no KP. The event is left in no queue. */
void rollback_record(struct pe *pe, struct record *record);

/* Annihilates an event that is pending or executed. */
void cancel_event(struct pe *pe, struct event *event);
/* Takes back one send of the event being undone. */
void cancel_sent(struct pe *pe, const struct record *sender, struct sent sent);
