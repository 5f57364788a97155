/* manifest.h: the sections of a checkpoint's manifest, and the names of its files. */
#pragma once

#include "base/codec.h"

/* A manifest is one block, which holds these in order, each as a block of bytes. New ones go at
 * the end: those after SECTION_PARTS read as empty where a manifest ends before them. */
enum section {
    SECTION_OPTIONS,
    SECTION_INPUTS,
    SECTION_LAYOUT,
    SECTION_GLOBAL_STATE,
    SECTION_OUTPUTS,
    SECTION_PARTS,
    SECTION_MODEL
};

/* SECTION_PARTS is an array of these. */
struct part_entry {
    uint64_t generation, rank;
    uint64_t size, checksum;
    uint64_t lps, first_id, last_id;
};

#define MANIFEST_NAME "%s/manifest"
#define DRAFT_NAME MANIFEST_NAME ".draft"
#define PART_PREFIX "part-"
#define PART_NAME "%s/" PART_PREFIX "%" PRIu64 "-%" PRIu64

static inline struct decoder manifest_section(const struct buffer *manifest, enum section section)
{
    struct decoder in = {manifest->bytes, manifest->size, false};
    for (int skipped = 0; skipped < (int)section; skipped++)
        get_field(&in);
    if (section > SECTION_PARTS && !in.left)
        return (struct decoder){0};
    struct decoder found = decoder_of(get_field(&in));
    found.damaged = in.damaged;
    return found;
}
