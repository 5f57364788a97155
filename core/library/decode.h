/* decode.h: turns an XML file, however an editor saved it, into UTF-8 with \n line ends.
 * An editor that saves in another encoding leaves the declaration as it was, so the bytes
 * themselves are believed before it. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

/* Returns false, with the reason in `problem` and its place in `line`. */
bool decode_xml(struct buffer *text, long *line, struct buffer *problem);
