/* The command line of a ROSS model, and its --args-file: the words, a form feed, and the file. */
#include "fuzz.h"
#include "ross/command_line.h"
#include "ross/shim.h"

#include <setjmp.h>

/* What the parser needs of the rest of the layer, on one rank. An ending comes back here. */
static jmp_buf ending;

tw_lpid map_onetype(tw_lpid id)
{
    return id;
}

void shim_exit(int status)
{
    (void)status;
    longjmp(ending, 1);
}

void shim_refuse(const char *format, ...)
{
    char text[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    shim_exit(1);
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __wrap_MPI_Bcast(void);
void __wrap_tw_opt_add(const tw_optdef *table);
void __real_tw_opt_add(const tw_optdef *table);

int __wrap_MPI_Bcast(void)
{
    return MPI_SUCCESS;
}

/* A process adds its options once. */
void __wrap_tw_opt_add(const tw_optdef *table)
{
    static char text[8];
    static unsigned long number;
    static const tw_optdef of_model[] = {TWOPT_CHAR("text", text, ""),
                                         TWOPT_ULONG("number", number, ""), TWOPT_END()};
    static bool added;
    if (added)
        return;
    added = true;
    __real_tw_opt_add(of_model);
    __real_tw_opt_add(table);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

void fuzz_ross(char *bytes, size_t size)
{
    if (memchr(bytes, '/', size))
        return;
    char *file = memchr(bytes, '\f', size);
    if (file) {
        *file++ = '\0';
        fuzz_write("args", file, size - (size_t)(file - bytes));
    }
    char *words[MOST_WORDS + 2] = {"model"}, **argv = words;
    int argc = 1 + fuzz_split_words(bytes, words + 1);
    shim = (struct shim){.ranks = 1, .program = "model"};
    g_tw_synchronization_protocol = NO_SYNCH;
    if (!setjmp(ending))
        command_line_read(&argc, &argv);
    if (command_line.json)
        fclose(command_line.json);
    while (command_line.ebb_word_count)
        free(command_line.ebb_words[--command_line.ebb_word_count]);
    free(command_line.ebb_words);
    buffer_destroy(&command_line.remarks);
    command_line = (struct command_line){0};
}
