/* csv.h: cells that a spreadsheet or a CSV reader takes as they were meant. */
#pragma once

#include "base/buffer.h"

/* Text that would start a formula gets an apostrophe first, and any that holds a separator is
 * quoted. Control characters become spaces, so a row is always one line. */
void csv_put_text(struct buffer *out, const char *text);
/* All the digits that matter; nothing for NaN. */
void csv_put_real(struct buffer *out, double value);
