/* The targets whose input is a command line or text files. */
#include "fuzz.h"

#include <ctype.h>

size_t fuzz_change_number(uint8_t *bytes, size_t size, size_t room, uint64_t rng)
{
    static const char *const NUMBERS[] = {
        "0",     "-0",   "-1",    "1",      "2",          "inf",        "nan",
        "1e308", "1e30", "1e-30", "1e-320", "2147483648", "4294967295", "9223372036854775807"};
    size_t start = hash_roll(&rng, size + 1);
    while (start < size && !isdigit(bytes[start]))
        start++;
    size_t end = start;
    while (end < size && (isdigit(bytes[end]) || bytes[end] == '.'))
        end++;
    const char *number = NUMBERS[hash_roll(&rng, COUNT_OF(NUMBERS))];
    const size_t length = strlen(number);
    if (start + length + size - end > room)
        return size;
    memmove(bytes + start + length, bytes + end, size - end);
    message_copy(bytes + start, number, length);
    return start + length + size - end;
}

void fuzz_options(char *bytes, size_t size)
{
    (void)size;
    if (strchr(bytes, '/'))
        return;
    char *words[MOST_WORDS];
    const int count = fuzz_split_words(bytes, words);
    fuzz_run(driver_open_together(NULL, count, (const char *const *)words, NULL));
}

/* The model is given, so that the file cannot load a plug-in. */
void fuzz_run_file(char *bytes, size_t size)
{
    fuzz_write("run.xml", bytes, size);
    fuzz_run(FUZZ_OPEN(NULL, "phold", "--config=run.xml", "--lps=4", "--save-config=again.xml"));
}

/* The input is the files one after another, with a form feed between them. */
static void write_files(const char *bytes, size_t size, const char *const *names)
{
    for (; *names; names++) {
        const char *end = memchr(bytes, '\f', size);
        const size_t length = end ? (size_t)(end - bytes) : size;
        fuzz_write(*names, bytes, length);
        bytes += length + (end != NULL);
        size -= length + (end != NULL);
    }
}

static const char *const ROUTES[] = {"--routes=given", "--routes=free-flow",
                                     "--routes=equilibrium"};

void fuzz_tntp(char *bytes, size_t size)
{
    write_files(bytes, size, (const char *[]){"network", "demand", "nodes", NULL});
    fuzz_run(FUZZ_OPEN(NULL, "traffic", "--network=network", "--demand=demand", "--nodes=nodes",
                       ROUTES[size % 3], size % 2 ? "--toll-factor=1" : "--reroute=0.5",
                       "--links-csv=links"));
}

void fuzz_matsim(char *bytes, size_t size)
{
    write_files(bytes, size, (const char *[]){"network", "demand", NULL});
    fuzz_run(FUZZ_OPEN(NULL, "traffic", "--network=network", "--demand=demand", ROUTES[size % 3],
                       size % 2 ? "--events-xml=events" : "--reroute=0.5", "--trips-csv=trips"));
}

/* The config has no slash in its values, so that it cannot name a file elsewhere. */
void fuzz_scenario(char *bytes, size_t size)
{
    const char *end = memchr(bytes, '\f', size);
    for (const char *c = bytes; c < (end ? end : bytes + size); c++)
        if (!*c || *c == '&' || (*c == '/' && c[1] != '>' && (c == bytes || c[-1] != '<')))
            return;
    write_files(bytes, size,
                (const char *[]){"config.xml", "line.xml", "line_plans.xml", "facilities.xml",
                                 "vehicles.xml", NULL});
    fuzz_run(FUZZ_OPEN(NULL, "traffic", "--scenario=config.xml", ROUTES[size % 3],
                       size % 2 ? "--events-xml=events" : "--reroute=0.5"));
}

/* The input is one file, since compressed data can hold any byte. */
void fuzz_compressed(char *bytes, size_t size)
{
    fuzz_write("network", bytes, size);
    fuzz_run(FUZZ_OPEN(NULL, "traffic", "--network=network", "--inspect"));
}

void fuzz_messages(char *bytes, size_t size)
{
    fuzz_write("messages", bytes, size);
    fuzz_run(FUZZ_OPEN(NULL, "dragonfly", "--p=2", "--messages=messages"));
}
