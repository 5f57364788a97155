#include "sched/check/names.h"

#include "sched/check/library.h"

#include <fcntl.h>
#include <inttypes.h>
#include <link.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_LINES = 4 };

/* Leaves `out` empty if the tool is not installed. */
static void run_tool(const char *const *words, struct buffer *out)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC))
        return;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    const bool started =
        !posix_spawnp(&child, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    char bytes[4096];
    for (ssize_t size; (size = read(ends[0], bytes, sizeof bytes)) > 0;)
        buffer_append(out, bytes, (size_t)size);
    close(ends[0]);
    if (started)
        waitpid(child, NULL, 0);
}

/* Its place in the file. The size is 0 if no symbol holds the address. */
struct symbol {
    uintptr_t start, size;
};

static struct symbol find_symbol(const struct link_map *map, uintptr_t offset, struct buffer *name)
{
    struct buffer table = {0};
    run_tool((const char *[]){"nm", "--print-size", "--demangle", map->l_name, NULL}, &table);
    struct symbol found = {0};
    char *rest = table.bytes;
    for (char *line; !found.size && (line = strsep(&rest, "\n"));) {
        char *after_start, *after_size;
        const uintptr_t start = strtoull(line, &after_start, 16);
        const uintptr_t size = strtoull(after_start, &after_size, 16);
        /* A symbol with no size has its type's letter there. */
        if (after_size - after_start > 2 && offset - start < size && strlen(after_size) > 3) {
            buffer_append(name, after_size + 3, strcspn(after_size + 3, "."));
            found = (struct symbol){start, size};
        }
    }
    buffer_destroy(&table);
    return found;
}

/* Of inlined calls it takes the innermost that lies outside the system's headers. */
static bool find_line(const struct link_map *map, uintptr_t offset, struct buffer *out)
{
    char address[32];
    snprintf(address, sizeof address, "%#" PRIxPTR, offset);
    struct buffer lines = {0};
    run_tool((const char *[]){"addr2line", "-i", "-e", map->l_name, address, NULL}, &lines);
    const char *best = NULL;
    char *rest = lines.bytes;
    for (char *line; (line = strsep(&rest, "\n"));) {
        const char *colon = strrchr(line, ':');
        if (colon && colon[1] >= '1' && colon[1] <= '9' &&
            (!best || strstr(best, "/include/c++/") || !strncmp(best, "/usr/", 5)))
            best = line;
    }
    if (best) {
        const char *colon = strrchr(best, ':'), *name = basename(best);
        buffer_append(out, name, (size_t)(colon - name) + strcspn(colon, " "));
    }
    buffer_destroy(&lines);
    return best;
}

static void name_code(uintptr_t code, struct buffer *out)
{
    /* `code` is where a call returns to, which may belong to the next line. */
    const uintptr_t address = code - 1;
    const struct link_map *map = library_map_at(address);
    if (!map) {
        buffer_printf(out, "%#" PRIxPTR, code);
    } else if (!find_line(map, address - map->l_addr, out)) {
        const struct symbol function = find_symbol(map, address - map->l_addr, out);
        if (function.size)
            buffer_printf(out, "+%#" PRIxPTR, address - map->l_addr - function.start);
        else
            buffer_printf(out, "%s+%#" PRIxPTR, basename(map->l_name), address - map->l_addr);
    }
}

static void name_lines(const struct buffer *codes, const char *one, const char *several,
                       struct buffer *out)
{
    struct buffer lines = {0}, line = {0};
    size_t count = 0;
    for (size_t i = 0;
         i < MIN(codes->size / sizeof(uintptr_t), 2 * MOST_LINES) && count < MOST_LINES; i++) {
        buffer_set(&line, " ", 1);
        name_code(((const uintptr_t *)codes->bytes)[i], &line);
        buffer_printf(&line, ",");
        if (strstr(buffer_text(&lines), line.bytes))
            continue;
        buffer_printf(&lines, "%s", line.bytes);
        count++;
    }
    if (count)
        buffer_printf(out, "; %s%.*s", count == 1 ? one : several, (int)lines.size - 1,
                      lines.bytes);
    buffer_destroy(&lines);
    buffer_destroy(&line);
}

void name_stores(const struct buffer *codes, struct buffer *out)
{
    name_lines(codes, "the store is at", "the stores are at", out);
}

/* On x86 a line reads "18e0: addq $0x1,0x3870(%rip) # 5158 <total>", and the last operand is
 * written. */
static bool is_store(const char *instruction)
{
    return strstr(instruction, "(%rip) ") && !strstr(instruction, "\tcmp") &&
           !strstr(instruction, "\ttest");
}

void name_stores_to_variable(const void *place, struct buffer *out)
{
    const struct link_map *map = library_map_at((uintptr_t)place);
    struct buffer listing = {0}, name = {0}, stores = {0}, uses = {0};
    const struct symbol variable =
        map ? find_symbol(map, (uintptr_t)place - map->l_addr, &name) : (struct symbol){0};
    if (variable.size)
        run_tool((const char *[]){"objdump", "-d", "--no-show-raw-insn", map->l_name, NULL},
                 &listing);
    char *rest = listing.bytes;
    for (char *line; map && (line = strsep(&rest, "\n"));) {
        const char *comment = strstr(line, "# ");
        if (!comment || strtoull(comment + 2, NULL, 16) - variable.start >= variable.size)
            continue;
        const uintptr_t code = map->l_addr + strtoull(line, NULL, 16) + 1;
        buffer_append(is_store(line) ? &stores : &uses, &code, sizeof code);
    }
    if (stores.size)
        name_stores(&stores, out);
    else
        name_lines(&uses, "it is used at", "it is used at", out);
    buffer_destroy(&listing);
    buffer_destroy(&name);
    buffer_destroy(&stores);
    buffer_destroy(&uses);
}

void name_variable(const void *place, struct buffer *out)
{
    const struct link_map *map = library_map_at((uintptr_t)place);
    struct buffer name = {0};
    if (map && find_symbol(map, (uintptr_t)place - map->l_addr, &name).size)
        buffer_printf(out, "the static variable '%s'", buffer_text(&name));
    else
        buffer_printf(out, "a static or global variable");
    buffer_destroy(&name);
}
