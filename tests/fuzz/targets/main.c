/* libFuzzer's entry points. EBB_FUZZ names the target. */
#include "base/memory.h"
#include "fuzz.h"

#include <stdlib.h>

static const struct {
    const char *name;
    fuzz_target *target;
} TARGETS[] = {
    {"options", fuzz_options},   {"run-file", fuzz_run_file},     {"tntp", fuzz_tntp},
    {"matsim", fuzz_matsim},     {"scenario", fuzz_scenario},     {"compressed", fuzz_compressed},
    {"messages", fuzz_messages}, {"checkpoint", fuzz_checkpoint}, {"ross", fuzz_ross}};

static fuzz_target *chosen;

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    (void)argc, (void)argv;
    const char *name = getenv("EBB_FUZZ"), *corpus = getenv("EBB_FUZZ_CORPUS");
    for (size_t i = 0; name && i < COUNT_OF(TARGETS); i++)
        if (!strcmp(name, TARGETS[i].name))
            chosen = TARGETS[i].target;
    if (!chosen) {
        fprintf(stderr, "EBB_FUZZ names no target; see tests/fuzz/run\n");
        exit(2);
    }
    if (chosen == fuzz_checkpoint && corpus)
        fuzz_seed_checkpoints(corpus);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = must_allocate_zeroed(1, size + 1);
    memcpy(bytes, data, size);
    chosen(bytes, size);
    free(bytes);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed)
{
    if (seed % 2)
        return LLVMFuzzerMutate(data, size, most);
    if (chosen != fuzz_checkpoint)
        return fuzz_change_number(data, size, most, seed);
    fuzz_change_word(data, size, seed);
    return size;
}

int fuzz_split_words(char *bytes, char *words[MOST_WORDS])
{
    int count = 0;
    while (bytes && *bytes && count < MOST_WORDS)
        words[count++] = strsep(&bytes, "\n");
    return count;
}

void fuzz_write(const char *path, const void *bytes, size_t size)
{
    remove(path);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, 1, size, file) != size || fclose(file))
        abort();
}

static bool may_leave_the_folder(const struct option_value *value)
{
    return value->text && (strchr(value->text, '/') || !strcmp(value->text, ".."));
}

/* A model that is truly large takes long, and that is no fault. */
static bool is_safe_and_small(const ebb_sim *sim)
{
    double size = 1;
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (may_leave_the_folder(value))
            return false;
        if (value->declared.type == EBB_INTEGER && value->integer > 1 &&
            (value->of_model ? value->given : !strcmp(value->declared.name, "threads")))
            size *= (double)value->integer;
    }
    return size <= 300;
}

void fuzz_run(ebb_sim *sim)
{
    if (is_safe_and_small(sim)) {
        driver_set_up_together(sim);
        if (!sim->status) {
            sim->run.settings.deadline = host_seconds() + 0.002;
            driver_run_together(sim, AUDIENCE_PROGRAM);
        }
    }
    if (sim->status && !*ebb_error(sim))
        abort();
    ebb_destroy(sim);
}
