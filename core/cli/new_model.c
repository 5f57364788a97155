#include "cli/new_model.h"

#include "base/file.h"
#include "cli/embedded.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *template_named(const char *name)
{
    const struct embedded_file *file = embedded_templates;
    while (strcmp(file->name, name) != 0)
        file++;
    return (const char *)file->bytes;
}

static bool is_plain_name(const char *name)
{
    for (const char *c = name; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '_' && *c != '-')
            return false;
    return isalpha((unsigned char)*name);
}

/* Where ebb.h lies, seen from this program, installed or in its build folder; "" if not found. */
static void find_headers(char found[PATH_MAX])
{
    static const char *const places[] = {"../include", "../core/include", "../../core/include"};
    char program[PATH_MAX] = "", guess[2 * PATH_MAX];
    const char *slash =
        readlink("/proc/self/exe", program, PATH_MAX - 1) > 0 ? strrchr(program, '/') : NULL;
    for (size_t i = 0; slash && i < COUNT_OF(places); i++) {
        snprintf(guess, sizeof guess, "%.*s/%s/ebb.h", (int)(slash - program), program, places[i]);
        if (realpath(guess, found) && !strpbrk(found, "'$#\n")) {
            *strrchr(found, '/') = '\0';
            return;
        }
    }
    found[0] = '\0';
}

static void write_from(ebb_sim *sim, const char *template, const char *name, const char *path)
{
    char headers[PATH_MAX];
    find_headers(headers);
    struct buffer text = {0};
    for (const char *at = template; *at;) {
        const bool is_name = !strncmp(at, "@NAME@", 6), is_headers = !strncmp(at, "@HEADERS@", 9);
        if (is_name || is_headers)
            buffer_printf(&text, "%s", is_name ? name : headers[0] ? headers : ".");
        else
            buffer_append(&text, at, 1);
        at += is_name ? 6 : is_headers ? 9 : 1;
    }
    const int error = file_replace(path, text.bytes, text.size);
    if (error)
        sim_refuse(sim, "cannot write %s: %s", path, strerror(error));
    buffer_destroy(&text);
}

void new_model(ebb_sim *sim, const char *path, struct buffer *out)
{
    const char *name = path && strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    if (!name || !is_plain_name(name)) {
        sim_refuse(sim, "ebb new takes one name: a letter, then letters, digits, - and _");
        return;
    }
    if (mkdir(path, 0777)) {
        sim_refuse(sim, "cannot make the folder %s: %s", path, strerror(errno));
        return;
    }
    struct buffer file = {0};
    buffer_printf(&file, "%s/%s.c", path, name);
    write_from(sim, template_named("model_c"), name, file.bytes);
    buffer_clear(&file);
    buffer_printf(&file, "%s/Makefile", path);
    write_from(sim, template_named("Makefile"), name, file.bytes);
    buffer_destroy(&file);
    if (!sim->status)
        buffer_printf(out,
                      "Wrote %s/%s.c and its Makefile. Next:\n\n  cd %s && make\n"
                      "  ebb ./%s.so --sync=check\n  mpirun -np 2 ebb ./%s.so\n",
                      path, name, path, name, name);
}
