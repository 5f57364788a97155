/* controller.h: keeps a run at its fastest: on how many ranks, with which LPs on which, speculating
 * how, and with which ranks racing.
 *
 * Between GVT rounds the tuner (run/tuner.h) follows the window and the batch step by step. The
 * rest cannot be changed a little, so every few milliseconds the ranks add up the same stopwatch's
 * figures, and all give them to the policy (policy.h), which runs one trial at a time. None of this
 * can change the history. */
#pragma once

#include "options/options.h"
#include "run/run.h"

extern const ebb_option CONTROL_OPTIONS[];

/* Returns NULL if there is nothing that it may change. */
struct controller *controller_start(struct run *run, const struct options *options);
/* In a pause: carries out the move that it has asked for, if any. */
void controller_act_together(struct controller *controller);
/* After the LPs have been laid out anew: drops what it has measured and planned. */
void controller_forget(struct controller *controller);
void controller_destroy(struct controller *controller);
