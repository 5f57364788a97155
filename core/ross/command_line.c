#include "ross/command_line.h"

#include "base/file.h"
#include "base/memory.h"
#include "input/arguments.h"
#include "input/encoding.h"
#include "report/write.h"
#include "ross/option_tables.h"
#include "ross/shim.h"
#include "sim/settings.h"

#include <ctype.h>

enum { ARGS_FILE_LIMIT = 16 << 20, SEED_PARTS = 4 };

struct command_line command_line = {.report_interval = 0.01};

static int32_t seeds[SEED_PARTS], core_seeds[SEED_PARTS];
static unsigned send_buffer = 1024, read_buffer = 16;
static bool wants_chaos;

/* In ROSS's groups and order, which tw_opt_print, tw_opt_settings and abbreviations follow. */
static const tw_optdef ROSS_OPTIONS[] = {
    TWOPT_GROUP("ROSS MPI Kernel"),
    TWOPT_UINT("read-buffer", read_buffer, "not needed: it grows by itself"),
    TWOPT_UINT("send-buffer", send_buffer, "not needed: it grows by itself"),
    TWOPT_GROUP("ROSS Kernel"),
    TWOPT_UINT("synch", g_tw_synchronization_protocol,
               "1 sequential, 2 conservative, 3 or 5 optimistic, 4 undo all, 6 check each undo"),
    TWOPT_UINT("nkp", nkp_per_pe, "KPs on each rank; self-tuned unless given"),
    TWOPT_DOUBLE("end", g_tw_ts_end, "events at or after this time do not run"),
    TWOPT_UINT("batch", g_tw_mblock, "events between polls; self-tuned unless given"),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, "more events for --synch=4 to run"),
    TWOPT_UINT("buddy-size", g_tw_buddy_alloc, "not needed: it grows by itself"),
    TWOPT_UINT("lz4-knob", g_tw_lz4_knob, "not needed: snapshots are plain copies"),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, "the least delay in a conservative run"),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, "how far above GVT events run"),
    TWOPT_UINT("avl-size", g_tw_avl_node_count, "not needed: it grows by itself"),
    TWOPT_UINT("rng-seed1", seeds[0], "seeds the model's streams; give all four or none"),
    TWOPT_UINT("rng-seed2", seeds[1], "the second"),
    TWOPT_UINT("rng-seed3", seeds[2], "the third"),
    TWOPT_UINT("rng-seed4", seeds[3], "the fourth"),
    TWOPT_UINT("core-rng-seed1", core_seeds[0], "seeds the order of ties; give all four or none"),
    TWOPT_UINT("core-rng-seed2", core_seeds[1], "the second"),
    TWOPT_UINT("core-rng-seed3", core_seeds[2], "the third"),
    TWOPT_UINT("core-rng-seed4", core_seeds[3], "the fourth"),
    TWOPT_ARGSFILE("args-file", command_line, "a file of more options, with # comments"),
    TWOPT_GROUP("ROSS MPI GVT"),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, "batches a GVT round; self-tuned unless given"),
    TWOPT_DOUBLE("report-interval", command_line.report_interval,
                 "the share of the run between two lines of progress; 1 for none"),
    TWOPT_GROUP("ROSS Timing"),
    TWOPT_ULONGLONG("clock-rate", g_tw_clock_rate, "ticks of tw_clock_read per second"),
    TWOPT_GROUP("ROSS Instrumentation"),
    TWOPT_UINT("engine-stats", g_st_engine_stats,
               "sample the simulator: 1 by GVT rounds, 2 in real time, 3 in virtual time, 4 all"),
    TWOPT_UINT("model-stats", g_st_model_stats, "sample the model, in the same ways"),
    TWOPT_UINT("num-gvt", g_st_num_gvt, "GVT rounds between samples"),
    TWOPT_ULONGLONG("rt-interval", g_st_rt_interval, "milliseconds between samples"),
    TWOPT_DOUBLE("vt-interval", g_st_vt_interval, "virtual time between samples"),
    TWOPT_DOUBLE("vt-samp-end", g_st_sampling_end, "virtual time of the last; 0 for the end"),
    TWOPT_UINT("pe-data", g_st_pe_data, "1 for an engine sample of each rank"),
    TWOPT_UINT("kp-data", g_st_kp_data, "1 for one of each KP"),
    TWOPT_UINT("lp-data", g_st_lp_data, "1 for one of each LP"),
    TWOPT_UINT("event-trace", g_st_ev_trace, "trace 1 all events, 2 stragglers, 3 commits"),
    TWOPT_CHAR("stats-prefix", g_st_stats_out, "starts the files' names; ross-stats if empty"),
    TWOPT_CHAR("stats-path", g_st_stats_path, "their folder; stats-output if empty"),
    TWOPT_UINT("buffer-size", g_st_buffer_size, "bytes that are written at a time"),
    TWOPT_UINT("buffer-free", g_st_buffer_free_percent, "not needed: no record is dropped"),
    TWOPT_UINT("disable-output", g_st_disable_out, "1 to take the samples but write none"),
    TWOPT_GROUP("Specialized ROSS LPs"),
    TWOPT_UINT("sample-count", g_st_sample_count, "not needed: samples are written at once"),
    {TWOPTTYPE_SHOWHELP, "help", "show this", NULL, 0},
    TWOPT_END(),
};

static const char HIDDEN_STATE[] =
    "a ROSS model keeps state in globals and behind pointers, where ebb cannot save or move it";
static const char ONE_THREAD[] =
    "a ROSS model and its API keep state in globals, which threads would share";
static const char OWN_OPTIONS[] = "a run file cannot hold a ROSS model's options; use --args-file";

/* Each also stands for the options that start with its name and a dash. */
static const struct {
    const char *name, *reason;
} REFUSED[] = {
    {"checkpoint", HIDDEN_STATE},
    {"resume", HIDDEN_STATE},
    {"balance", HIDDEN_STATE},
    {"threads", ONE_THREAD},
    {"racing", ONE_THREAD},
    {"config", OWN_OPTIONS},
    {"save-config", OWN_OPTIONS},
    {"seed", "its streams are ROSS's; give --rng-seed1 to --rng-seed4"},
    {"mapping", "the model's own map functions place its LPs"},
    {"output", "the model writes to standard output itself; redirect that"},
};

static const char *reason_to_refuse(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(REFUSED); i++) {
        const size_t length = strlen(REFUSED[i].name);
        if (!strncmp(name, REFUSED[i].name, length) && (!name[length] || name[length] == '-'))
            return REFUSED[i].reason;
    }
    return NULL;
}

static const ebb_option *const EBB_TABLES[] = {KERNEL_OPTIONS, REPORT_OPTIONS};

static bool is_ebb_option(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(EBB_TABLES); i++)
        for (const ebb_option *option = EBB_TABLES[i]; option->name; option++)
            if (!strcmp(option->name, name))
                return true;
    return false;
}

static NORETURN void show_help(void)
{
    if (g_tw_mynode)
        shim_exit(0);
    fprintf(stderr, "usage: %s [options] [-- [args]]\n\n", shim.program);
    option_tables_write_help(stderr);
    fprintf(stderr, "\nebb's options:\n");
    for (size_t i = 0; i < COUNT_OF(EBB_TABLES); i++)
        for (const ebb_option *option = EBB_TABLES[i]; option->name; option++)
            if (!reason_to_refuse(option->name) && !option_tables_find(option->name, false))
                fprintf(stderr, "  --%-20s %s\n", option->name, option->help);
    shim_exit(0);
}

void command_line_pass_on(const char *format, ...)
{
    struct buffer word = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&word, format, arguments);
    va_end(arguments);
    command_line.ebb_words =
        array_grow(command_line.ebb_words, command_line.ebb_word_count, sizeof(char *));
    command_line.ebb_words[command_line.ebb_word_count++] = word.bytes;
}

static void choose_protocol_by_name(const char *name)
{
    static const char *const names[] = {[SEQUENTIAL] = "sequential",
                                        [CONSERVATIVE] = "conservative",
                                        [OPTIMISTIC] = "optimistic",
                                        [SEQUENTIAL_ROLLBACK_CHECK] = "check"};
    if (!strcasecmp(name, "racer") || !strcasecmp(name, "hybrid"))
        shim_refuse("--sync=%s does not work with a ROSS model: %s", name, ONE_THREAD);
    size_t protocol = SEQUENTIAL;
    if (!strcasecmp(name, "auto"))
        protocol = shim.ranks > 1 ? OPTIMISTIC : NO_SYNCH;
    else
        while (!names[protocol] || strcasecmp(names[protocol], name) != 0)
            if (++protocol == COUNT_OF(names))
                shim_refuse("--sync takes auto, sequential, conservative, optimistic or check, "
                            "not '%s'",
                            name);
    g_tw_synchronization_protocol = (tw_synch)protocol;
}

static void apply_other(const char *name, const char *value)
{
    /* An option of older versions of ROSS, which --engine-stats and --model-stats now imply. */
    if (!strcmp(name, "analysis-lps"))
        return;
    if (reason_to_refuse(name))
        shim_refuse("--%s does not work with a ROSS model: %s", name, reason_to_refuse(name));
    if (!is_ebb_option(name))
        shim_refuse("unknown option --%s; see %s --help", name, shim.program);
    wants_chaos |= !strcmp(name, "chaos");
    if (!strcmp(name, "sync"))
        choose_protocol_by_name(value ? value : "");
    else
        command_line_pass_on("--%s%s%s", name, value ? "=" : "", value ? value : "");
}

static void read_args_file(const char *path);

static void apply_from_table(const tw_optdef *option, const char *value, const char *file)
{
    if (option->type == TWOPTTYPE_SHOWHELP)
        show_help();
    if (option->type != TWOPTTYPE_FLAG && !value)
        shim_refuse("--%s needs a value, as in --%s=VALUE", option->name, option->name);
    if (option->type == TWOPTTYPE_ARGSFILE && file)
        shim_refuse("%s: an --args-file cannot name another", file);
    if (option->type == TWOPTTYPE_ARGSFILE)
        read_args_file(value);
    else
        option_tables_assign(option, value);
    command_line.kps_given |= option->value == &nkp_per_pe;
    command_line.batch_given |= option->value == &g_tw_mblock;
    command_line.interval_given |= option->value == &g_tw_gvt_interval;
}

/* `file` is where the word stands, or NULL for the command line. */
static void apply(const char *word, const char *file)
{
    char *name = must_copy_text(word + 2), *value = strchr(name, '=');
    if (value)
        *value++ = '\0';
    const tw_optdef *option = option_tables_find(name, false);
    /* With a number, these two are short for ROSS's --synch and --gvt-interval. */
    const bool is_ebbs =
        value && isalpha((unsigned char)*value) && (!strcmp(name, "sync") || !strcmp(name, "gvt"));
    if (!option && value && !is_ebbs)
        option = option_tables_find(name, true);
    if (option)
        apply_from_table(option, value, file);
    else
        apply_other(name, value);
    free(name);
}

static void apply_line(char *line, const char *path, size_t number)
{
    static const char spaces[] = " \t\r\f\v";
    char *rest;
    line[strcspn(line, "#")] = '\0';
    for (char *word = strtok_r(line, spaces, &rest); word; word = strtok_r(NULL, spaces, &rest)) {
        if (strncmp(word, "--", 2) != 0 || !word[2])
            shim_refuse("%s:%zu: '%.100s' is not an option; options are written --name=value", path,
                        number, word);
        buffer_printf(&command_line.remarks, "%s\n", word);
        apply(word, path);
    }
}

/* Rank 0 reads it for all, so that all ranks agree on any error. */
static void read_args_file(const char *path)
{
    struct buffer text = {0};
    int outcome[2] = {g_tw_mynode ? 0 : file_read(path, ARGS_FILE_LIMIT, &text)};
    if (!g_tw_mynode && !outcome[0] && !decode_text(&text))
        outcome[0] = EILSEQ;
    outcome[1] = (int)text.size;
    MPI_Bcast(outcome, 2, MPI_INT, 0, MPI_COMM_ROSS);
    if (outcome[0])
        shim_refuse("--args-file: cannot read %s: %s", path, strerror(outcome[0]));
    buffer_extend(&text, (size_t)outcome[1] - text.size);
    MPI_Bcast(text.bytes, outcome[1], MPI_BYTE, 0, MPI_COMM_ROSS);

    char *rest = text.bytes;
    buffer_printf(&command_line.remarks, "Arguments passed through --args-file:\n");
    for (size_t number = 1; rest; number++)
        apply_line(strsep(&rest, "\n"), path, number);
    buffer_printf(&command_line.remarks, "\n");
    buffer_destroy(&text);
}

static void adopt_seeds(int32_t *given, tw_seed *global, const char *option, const char *label)
{
    int count = 0;
    for (int i = 0; i < SEED_PARTS; i++)
        count += given[i] != 0;
    if (!count)
        return;
    if (count < SEED_PARTS)
        shim_refuse("give all of --%s1 to --%s4, each above 0, or none", option, option);
    *global = given;
    buffer_printf(&command_line.remarks, "%s: %d %d %d %d\n", label, given[0], given[1], given[2],
                  given[3]);
}

/* Models read the protocol after tw_init, to decide whether to keep what an undo needs. */
static void settle_protocol(void)
{
    tw_synch *protocol = &g_tw_synchronization_protocol;
    if (wants_chaos && *protocol == NO_SYNCH)
        *protocol = OPTIMISTIC;
    if (shim.ranks > 1 || wants_chaos || *protocol == SEQUENTIAL || *protocol > OPTIMISTIC)
        return;
    if (*protocol != NO_SYNCH)
        fprintf(stderr, "Warning: Defaulting to Sequential Simulation, not enough PEs defined.\n");
    *protocol = SEQUENTIAL;
}

/* Returns how many words it used. */
static int apply_words(int count, char **words)
{
    for (int i = 0; i < count; i++) {
        if (!strcmp(words[i], "--"))
            return i + 1;
        if (strncmp(words[i], "--", 2) != 0) {
            buffer_printf(
                &command_line.remarks,
                "Warning: found ill-formated argument: %s, stopping arg parsing here!! \n",
                words[i]);
            return i;
        }
        apply(words[i], NULL);
    }
    return count;
}

/* A report on standard output has it to itself, as in the ebb program. */
static void make_way_for_json(void)
{
    const char *json = arguments_peek((int)command_line.ebb_word_count,
                                      (const char *const *)command_line.ebb_words, "json");
    if (!json || strcmp(json, "-") != 0)
        return;
    fflush(stdout);
    command_line.json = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
}

void tw_opt_parse(int *argc, char ***argv)
{
    if (argc && *argc > 1) {
        char **words = *argv + 1;
        const int used = apply_words(*argc - 1, words);
        *argc -= used;
        memmove(words, words + used, (size_t)(*argc - 1) * sizeof *words);
        /* ROSS leaves the last word in the places beyond argc, and CODES reads it there. */
        for (int i = *argc - 1; i < *argc - 1 + used; i++)
            words[i] = words[*argc - 2 + used];
    }
}

void command_line_read(int *argc, char ***argv)
{
    tw_opt_add(ROSS_OPTIONS);
    tw_opt_parse(argc, argv);
    g_tw_net_device_size = read_buffer;
    adopt_seeds(seeds, &g_tw_rng_seed, "rng-seed", "RNG Seeds");
    adopt_seeds(core_seeds, &g_tw_core_rng_seed, "core-rng-seed", "Core RNG Seeds");
    settle_protocol();
    make_way_for_json();
}
