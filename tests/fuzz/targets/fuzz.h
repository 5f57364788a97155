/* fuzz.h: a target for each parser. They run in a scratch folder, and touch nothing outside it. */
#pragma once

#include "driver/driver.h"

/* The bytes are followed by a NUL, and a target may change them. */
typedef void fuzz_target(char *bytes, size_t size);
fuzz_target fuzz_options, fuzz_run_file, fuzz_tntp, fuzz_matsim, fuzz_scenario, fuzz_compressed,
    fuzz_messages, fuzz_checkpoint, fuzz_ross;

/* Writes the first inputs of fuzz_checkpoint. */
void fuzz_seed_checkpoints(const char *corpus);
/* Changes one word of such an input, and leaves all else in its place. */
void fuzz_change_word(uint8_t *bytes, size_t size, uint64_t rng);
/* Puts an extreme number in the place of one in a text. Returns the new size, at most `room`. */
size_t fuzz_change_number(uint8_t *bytes, size_t size, size_t room, uint64_t rng);

enum { MOST_WORDS = 40 };
/* One word a line. Returns how many. */
int fuzz_split_words(char *bytes, char *words[MOST_WORDS]);
void fuzz_write(const char *path, const void *bytes, size_t size);
/* Sets up, runs for a moment and destroys `sim`. Aborts if it fails with no message. */
void fuzz_run(ebb_sim *sim);

#define FUZZ_OPEN(model, ...)                                                                      \
    driver_open_together(model, COUNT_OF(((const char *[]){__VA_ARGS__})),                         \
                         (const char *[]){__VA_ARGS__}, NULL)
