/* output.h: text that handlers print. It waits with its event's record until that commits, then
 * here, with its key, until rank 0 can write it in event order. */
#pragma once

#include "base/codec.h"
#include "base/compress.h"
#include "base/file.h"
#include "queue/key.h"

#include <ebb.h>
#include <stdio.h>

struct pe;

struct ebb_file {
    uint32_t number;         /* 0 takes ebb_printf */
    const char *option;      /* the one that names it */
    uint64_t size, checksum; /* of what has been written, if there are checkpoints */
    char *path;              /* NULL for a standard stream */
    struct file_sum all;     /* of the model's own text since time 0, wherever that went */
    FILE *stream;            /* on rank 0, once the run has started */
    compress_fn *compress;   /* NULL for plain text */
    struct buffer held;      /* text that waits to be compressed */
};

struct output {
    struct ebb_file **files;
    size_t file_count;
    bool opened;
    bool outlasts_pipes; /* SIGPIPE stops the run, so a closed pipe need not fail it at once */
    const ebb_file *broken_pipe; /* the one that then lost text */
    struct buffer waiting;       /* committed, but not yet written */
    struct buffer scratch;
};

/* A rank with this much waiting has it written, and stops running ahead until it is. */
enum { OUTPUT_FULL = 256 << 10 };

/* Takes a path, or NULL and a stream that is open already. */
ebb_file *output_add_file(struct output *output, const char *option, const char *path,
                          FILE *stream);
/* Compresses and writes the text that the file holds back. On failure: false, with errno. */
bool output_drain(ebb_file *file);
/* The same for all files, where a failure is the run's. */
void output_drain_all(struct pe *pe);
void output_destroy(struct output *output);

/* Text of the kernel's among the model's, which no digest covers. */
void output_trace(ebb_lp *lp, const char *format, ...) PRINTF_LIKE(2);
/* On rank 0: a hash of all that the model has printed or written. */
uint64_t output_digest(const struct output *output);
/* What that is made from, for a resumed run to continue. */
void output_pack_sums(const struct output *output, struct buffer *out);
void output_unpack_sums(struct output *output, struct decoder in);

/* All ranks call these together. A failure to write is an error of rank 0. */

/* Creates the files, which a refused run therefore never touches. */
void output_open(struct pe *pe);
/* Writes what has a key up to `bound`. Every rank must have committed all of that. */
void output_flush_together(struct pe *pe, const struct key *bound);

static inline bool output_is_full(const struct output *output)
{
    return output->waiting.size >= OUTPUT_FULL;
}
