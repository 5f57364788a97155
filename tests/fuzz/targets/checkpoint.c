/* Checkpoints whose checksums are right, whatever they hold. The input is two bytes for the size of
 * the manifest's block, that block, and the block of the only part. */
#include "base/file.h"
#include "checkpoint/block_file.h"
#include "checkpoint/manifest.h"
#include "fuzz.h"

#include <math.h>
#include <stdlib.h>

/* States and messages are the model's own business, so this one can live with any. It uses all
 * else that a checkpoint holds. */
enum { LPS = 3 };

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const uint8_t turn = ++*(uint8_t *)state;
    ebb_tally(lp, "turns", turn);
    ebb_histogram(lp, "times", ebb_now(lp));
    ebb_printf(lp, "%d\n", turn);
    if (turn % 3)
        ebb_set_timer(lp, turn % 2, 2.5, NULL, 0);
    else
        ebb_cancel_timer(lp, 1);
    if (ebb_message_size(lp))
        ebb_send(lp, ebb_below(lp, LPS), 1 + ebb_uniform(lp), &turn, 1);
}

static void init(ebb_lp *lp, void *state)
{
    ebb_send(lp, ebb_self(lp), 1, state, 1);
}

static void pack(ebb_lp *lp, const void *state)
{
    ebb_pack(lp, state, 1);
}

static void unpack(ebb_lp *lp, void *state)
{
    ebb_unpack(lp, state, 1);
}

static void setup(ebb_sim *sim)
{
    ebb_share(sim, 4);
    ebb_add_lps(sim, &(ebb_lp_type){"any", 1, init, forward, .pack = pack, .unpack = unpack}, LPS);
    ebb_set_lookahead(sim, 1);
    ebb_pause_at(sim, 2);
    ebb_pause_at(sim, 8);
}

static void on_pause(ebb_sim *sim, void *shared)
{
    ebb_figure(sim, "pauses", ++((uint8_t *)shared)[1]);
}

static const ebb_option OPTIONS[] = {{"input", EBB_INPUT_FILE, NULL, "unread", .min = 0},
                                     {"share", EBB_REAL, "0.5", "unread", .max = 1},
                                     {0}};
static const ebb_model MODEL = {EBB_INTERFACE, "any", .options = OPTIONS, .setup = setup,
                                .pause = on_pause};

static void append_block(struct buffer *out, const char *path)
{
    struct block_file file = block_file_open(path);
    struct buffer block = {0};
    if (!block_file_read(&file, &block) || block_file_close(&file))
        abort();
    buffer_append(out, block.bytes, block.size);
    buffer_destroy(&block);
}

void fuzz_seed_checkpoints(const char *corpus)
{
    fuzz_write("input", "text", 4);
    remove("saved/manifest");
    remove("saved/part-1-0");
    ebb_sim *sim =
        FUZZ_OPEN(&MODEL, "--end=4", "--input=input", "--output=first", "--checkpoint=saved");
    if (ebb_run(sim))
        abort();
    ebb_destroy(sim);
    struct buffer seed = {0}, path = {0};
    buffer_extend(&seed, 2);
    append_block(&seed, "saved/manifest");
    memcpy(seed.bytes, &(uint16_t){(uint16_t)(seed.size - 2)}, 2);
    append_block(&seed, "saved/part-1-0");
    buffer_printf(&path, "%s/seed", corpus);
    fuzz_write(path.bytes, seed.bytes, seed.size);
    buffer_destroy(&seed);
    buffer_destroy(&path);
}

void fuzz_change_word(uint8_t *bytes, size_t size, uint64_t rng)
{
    static const double REALS[] = {-0.0, -1, 4, 5, 1e308, 1e-320, INFINITY, -INFINITY, NAN};
    const size_t words = size > 2 ? (size - 2) / 8 : 0;
    if (!words)
        return;
    uint64_t other, word;
    uint8_t *place = bytes + 2 + 8 * hash_roll(&rng, words);
    memcpy(&word, place, 8);
    memcpy(&other, bytes + 2 + 8 * hash_roll(&rng, words), 8);
    const uint64_t bit = UINT64_C(1) << hash_roll(&rng, 64);
    const uint64_t choices[] = {hash_roll(&rng, 3),
                                word + 1,
                                word - 1,
                                word ^ bit,
                                bit - 1,
                                -bit,
                                other,
                                bits_of(REALS[hash_roll(&rng, COUNT_OF(REALS))])};
    memcpy(place, &choices[hash_roll(&rng, COUNT_OF(choices))], 8);
}

/* Returns the file's checksum. */
static uint64_t seal(const char *path, const struct buffer *block)
{
    remove(path);
    struct block_file file = block_file_create(path);
    block_file_write(&file, block);
    if (block_file_close(&file))
        abort();
    return file.checksum;
}

void fuzz_checkpoint(char *bytes, size_t size)
{
    uint16_t manifest_size;
    if (size < sizeof manifest_size)
        return;
    memcpy(&manifest_size, bytes, sizeof manifest_size);
    const struct buffer manifest = {.bytes = bytes + 2, .size = MIN(manifest_size, size - 2)};
    const struct buffer part = {.bytes = manifest.bytes + manifest.size,
                                .size = size - 2 - manifest.size};
    const uint64_t checksum = seal("saved/part-1-0", &part);
    const struct decoder parts = manifest_section(&manifest, SECTION_PARTS);
    if (parts.left >= sizeof(struct part_entry))
        memcpy((char *)parts.at + offsetof(struct part_entry, checksum), &checksum, 8);
    seal("saved/manifest", &manifest);

    static const char *const WAYS[] = {"--sync=sequential", "--sync=conservative", "--chaos=1"};
    fuzz_run(FUZZ_OPEN(&MODEL, "--resume=saved", "--end=12", "--input=input", "--output=second",
                       WAYS[checksum % COUNT_OF(WAYS)]));
}
