/* encoding.h: turns an XML file, however an editor saved it, into UTF-8 with \n line ends.
 * An editor that saves in another encoding leaves the declaration as it was, so the bytes
 * themselves are believed before it. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

/* For plain text, which declares nothing: bytes that are not UTF-16 or UTF-32 stay as they are.
 * Returns false if the result is not text. */
bool decode_text(struct buffer *text);
/* Returns false, with the reason in `problem` and its place in `line`. */
bool decode_xml(struct buffer *text, long *line, struct buffer *problem);
