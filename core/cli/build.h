/* build.h: `ebb build`, which makes a plug-in whose stores, allocations and output the kernel can
 * undo. It compiles each source with a hook before each store, looks for stores that no hook
 * would see, and links the result with the runtime in runtime/. */
#pragma once

#include <ebb.h>

/* `words` follow "build". Writes its own messages. */
ebb_status build_model(int count, const char *const *words);
