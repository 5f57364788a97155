/* contents.h: whether two pictures of an LP hold the same. A correct reverse handler seldom gives a
 * container its very bytes back, so this knows what the usual containers leave unused, and lets
 * blocks move and grow. */
#pragma once

#include "sched/check/picture.h"

enum likeness {
    CONTENTS_SAME,
    CONTENTS_GREW, /* the same but for room, which may be a fault if it goes on */
    CONTENTS_DIFFER
};

/* Where they differ, or grew. A piece is NULL if the other has no counterpart. */
struct difference {
    const struct piece *was, *is;
    size_t offset;
    bool blocks_moved; /* some have come or gone */
};

/* `between`, if not NULL, shows the LP after an event that `is` has undone. Unless `uses_malloc`,
 * the blocks must be the same ones. */
enum likeness contents_compare(struct picture *was, struct picture *is, struct picture *between,
                               bool uses_malloc, struct difference *difference);
