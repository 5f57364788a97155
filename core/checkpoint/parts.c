#include "checkpoint/parts.h"

#include "base/memory.h"
#include "checkpoint/block_file.h"
#include "checkpoint/manifest.h"
#include "services/serialize.h"

#include <inttypes.h>
#include <stdlib.h>

struct reader {
    ebb_sim *sim;
    const char *folder;
    const struct part_entry *entry, *end; /* what this rank has left to read */
    struct block_file file;               /* of `entry`, if it has a stream */
    struct buffer path, block;
    struct buffer *outgoing; /* for each rank */
    uint64_t lps;
};

static struct buffer *buffer_for_owner(ebb_id lp, void *context)
{
    struct reader *reader = context;
    return &reader->outgoing[mapping_owner(&reader->sim->run.pe.mapping, lp)];
}

static void close_part(struct reader *reader, bool damaged)
{
    int error = block_file_close(&reader->file);
    if (!error && (damaged || reader->file.checksum != reader->entry->checksum))
        error = BLOCK_FILE_DAMAGED;
    if (error)
        sim_refuse(reader->sim, "--resume: cannot read %s: %s", reader->path.bytes,
                   block_file_describe(error));
    reader->entry = error ? reader->end : reader->entry + 1;
}

static void read_block(struct reader *reader)
{
    if (!reader->file.stream) {
        buffer_clear(&reader->path);
        buffer_printf(&reader->path, PART_NAME, reader->folder, reader->entry->generation,
                      reader->entry->rank);
        reader->file = block_file_open(reader->path.bytes);
    }
    struct decoder in = {0};
    if (block_file_read(&reader->file, &reader->block)) {
        in = (struct decoder){reader->block.bytes, reader->block.size, false};
        reader->lps += deserialize_or_pass_on(&reader->sim->run.pe, &in, buffer_for_owner, reader);
    }
    if (in.damaged || reader->file.error || !reader->file.size)
        close_part(reader, in.damaged);
}

/* Bruck's all-to-all: in step k, what has bit k in its distance moves that far. A rank then sends
 * log2(ranks) messages, and not one to every other. Items for one rank keep their order. */
static void move_items(struct reader *reader, int step)
{
    struct net *net = reader->sim->net;
    struct buffer message = {0};
    for (int distance = step; distance < net->ranks; distance++) {
        const int to = (net->rank + distance) % net->ranks;
        if (!(distance & step) || !reader->outgoing[to].size)
            continue;
        put_word(&message, (uint64_t)to);
        put_field(&message, reader->outgoing[to].bytes, reader->outgoing[to].size);
        buffer_destroy(&reader->outgoing[to]);
    }
    collective_send(net, (net->rank + step) % net->ranks, &message);
    buffer_clear(&message);
    collective_receive(net, (net->rank + net->ranks - step) % net->ranks, &message);
    for (struct decoder in = {message.bytes, message.size, false}; in.left;) {
        struct buffer *kept = &reader->outgoing[get_word(&in)];
        const struct field items = get_field(&in);
        buffer_append(kept, items.bytes, items.size);
    }
    buffer_destroy(&message);
}

static void exchange_items(struct reader *reader)
{
    ebb_sim *sim = reader->sim;
    for (int step = 1; step < sim->net->ranks; step *= 2)
        move_items(reader, step);
    struct buffer *own = &reader->outgoing[sim->net->rank];
    struct decoder in = {own->bytes, own->size, false};
    reader->lps += deserialize_lps(&sim->run.pe, &in);
    if (in.damaged)
        sim_refuse(sim, "--resume: cannot read a part in %s: %s", reader->folder,
                   block_file_describe(BLOCK_FILE_DAMAGED));
    buffer_destroy(own);
}

uint64_t parts_read_together(ebb_sim *sim, const char *folder, struct decoder entries)
{
    static const struct part_entry NO_PARTS[1];
    const struct part_entry *all = entries.at ? (const struct part_entry *)entries.at : NO_PARTS;
    const size_t count = entries.left / sizeof *all;
    const size_t ranks = (size_t)sim->net->ranks, rank = (size_t)sim->net->rank;
    struct reader reader = {sim, folder, all + count * rank / ranks,
                            .end = all + count * (rank + 1) / ranks,
                            .outgoing = must_allocate_zeroed(ranks, sizeof(struct buffer))};
    if (sim->status)
        reader.entry = reader.end;
    do {
        if (reader.entry < reader.end)
            read_block(&reader);
        exchange_items(&reader);
    } while (collective_any(sim->net, reader.entry < reader.end));
    free(reader.outgoing);
    buffer_destroy(&reader.path);
    buffer_destroy(&reader.block);
    return reader.lps;
}
