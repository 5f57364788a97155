#include "cli/build_words.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

void words_add(struct words *words, const char *format, ...)
{
    struct buffer word = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&word, format, arguments);
    va_end(arguments);
    words->items = array_grow(words->items, words->count, sizeof *words->items);
    words->items[words->count++] = must_copy_text(buffer_text(&word));
    buffer_destroy(&word);
}

void words_split(struct words *words, const char *text)
{
    static const char SPACE[] = " \t\n";
    while (*(text += strspn(text, SPACE))) {
        const size_t length = strcspn(text, SPACE);
        words_add(words, "%.*s", (int)length, text);
        text += length;
    }
}

void words_extend(struct words *words, const struct words *more)
{
    for (size_t i = 0; i < more->count; i++)
        words_add(words, "%s", more->items[i]);
}

bool words_contain(const struct words *words, const char *word)
{
    for (size_t i = 0; i < words->count; i++)
        if (!strcmp(words->items[i], word))
            return true;
    return false;
}

void words_destroy(struct words *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    *words = (struct words){0};
}

bool is_listed(const char *list, const char *word)
{
    while (*(list += strspn(list, " "))) {
        const size_t length = strcspn(list, " ");
        if (list[length - 1] == '*' ? !strncmp(list, word, length - 1)
                                    : !strncmp(list, word, length) && !word[length])
            return true;
        list += length;
    }
    return false;
}

/* Returns 0 or an errno. The child takes the signals that the caller has blocked. */
static int start(const struct words *command, const char *output, pid_t *child)
{
    char **arguments = must_allocate_zeroed(command->count + 1, sizeof *arguments);
    memcpy(arguments, command->items, command->count * sizeof *arguments);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (output)
        posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output,
                                         O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    const int error =
        posix_spawnp(child, command->items[0], &actions, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    free(arguments);
    return error;
}

bool words_run(const struct words *command, const char *output, struct buffer *error)
{
    pid_t child;
    int status = 0, failure = start(command, output, &child);
    while (!failure && waitpid(child, &status, 0) < 0)
        failure = errno == EINTR ? 0 : errno;
    if (failure)
        buffer_printf(error, "cannot run %s: %s", command->items[0], strerror(failure));
    else if (WIFSIGNALED(status))
        buffer_printf(error, "%s died: %s", command->items[0], strsignal(WTERMSIG(status)));
    return !failure && !status;
}
