/* settings.h: the kernel's own options, and what follows from them. */
#pragma once

#include "options/options.h"
#include "run/run.h"

extern const ebb_option KERNEL_OPTIONS[];

/* Returns false, with the reason in `error`, if options conflict. */
bool settings_read(struct settings *settings, const struct options *options, const struct net *net,
                   struct buffer *error);
