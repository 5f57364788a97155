#include "cli/new_model.h"

#include "base/file.h"
#include "cli/embedded.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

const char NEW_MODEL_HELP[] =
    "Usage: ebb new NAME [--cpp]\n\n"
    "Makes the folder NAME, and writes a small working model and its Makefile there.\n"
    "NAME may be a path. Its last part is a letter, then letters, digits, - and _.\n\n"
    "  --cpp                 write the model in C++, not in C\n";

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

/* What takes the place of each mark in a template. */
struct blank {
    const char *mark, *text;
};

static void write_from(ebb_sim *sim, const char *template, const struct blank *blanks,
                       const char *path)
{
    struct buffer text = {0};
    for (const char *at = template_named(template); *at;) {
        const struct blank *blank = blanks;
        while (blank->mark && strncmp(at, blank->mark, strlen(blank->mark)) != 0)
            blank++;
        buffer_append(&text, blank->mark ? blank->text : at, blank->mark ? strlen(blank->text) : 1);
        at += blank->mark ? strlen(blank->mark) : 1;
    }
    const int error = file_replace(path, text.bytes, text.size);
    if (error)
        sim_refuse(sim, "cannot write %s: %s", path, strerror(error));
    buffer_destroy(&text);
}

static void write_files(ebb_sim *sim, const char *path, const char *name, bool cpp)
{
    char program[PATH_MAX] = "";
    const bool usable =
        readlink("/proc/self/exe", program, PATH_MAX - 1) > 0 && !strpbrk(program, "'$#,()\n");
    const struct blank blanks[] = {{"@NAME@", name},
                                   {"@PROGRAM@", usable ? program : "ebb"},
                                   {"@EXTENSION@", cpp ? "cpp" : "c"},
                                   {"@FLAGS@", cpp ? "CXXFLAGS" : "CFLAGS"},
                                   /* C++ compilers warn of each field that a type leaves out. */
                                   {"@WARNINGS@", cpp ? "-Wall" : "-Wall -Wextra"},
                                   {0}};
    struct buffer file = {0};
    buffer_printf(&file, "%s/%s.%s", path, name, cpp ? "cpp" : "c");
    write_from(sim, cpp ? "model_cpp" : "model_c", blanks, file.bytes);
    buffer_clear(&file);
    buffer_printf(&file, "%s/Makefile", path);
    write_from(sim, "Makefile", blanks, file.bytes);
    buffer_destroy(&file);
}

void new_model(ebb_sim *sim, int count, const char *const *words, struct buffer *out)
{
    const bool cpp = count == 2 && (!strcmp(words[0], "--cpp") || !strcmp(words[1], "--cpp"));
    const char *path = count == 1 + cpp ? words[cpp && !strcmp(words[0], "--cpp")] : NULL;
    const char *name = path && strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    if (!name || !is_plain_name(name)) {
        sim_refuse(sim, "ebb new takes one name: a letter, then letters, digits, - and _; "
                        "add --cpp for a model in C++");
        return;
    }
    if (mkdir(path, 0777)) {
        sim_refuse(sim, "cannot make the folder %s: %s", path, strerror(errno));
        return;
    }
    write_files(sim, path, name, cpp);
    if (!sim->status)
        buffer_printf(out,
                      "Wrote %s/%s.%s and its Makefile. Next:\n\n  cd %s && make\n"
                      "  ebb ./%s.so --sync=check\n  mpirun -np 2 ebb ./%s.so\n",
                      path, name, cpp ? "cpp" : "c", path, name, name);
}
