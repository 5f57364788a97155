/* receive.h: the receiving end of the channels. It puts packets back in the order sent. */
#pragma once

#include "kernel/pe.h"

/* Queues the events that the net has received, and applies the anti-messages. */
void receive_events(struct pe *pe);
