#include "cli/build_request.h"

#include "base/file.h"

#include <string.h>

static const char FLAGS_WITH_VALUE[] =
    "-o -I -D -U -L -l -B -u -z -T -include -imacros -isystem -iquote -idirafter -isysroot -MF -MT "
    "-MQ -Xlinker -Xclang -Xassembler -Xpreprocessor -mllvm --param -target --sysroot";
static const char LINKER_FLAGS[] =
    "-l* -L* -Wl,* -Xlinker -u -z -T -fuse-ld=* -static-lib* -shared "
    "-rdynamic -s";
static const char REFUSED_FLAGS[] = "-c -S -E -M -MM -r -x* -static -fsyntax-only -emit-llvm - @*";

static const char *extension_of(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') ? dot : "";
}

static void add_file(struct build_request *request, const char *path, struct buffer *error)
{
    const char *extension = extension_of(path);
    const int failure = file_check_readable(path);
    if (failure) {
        buffer_printf(error, "cannot read %s: %s", path, strerror(failure));
    } else if (is_listed(".c", extension)) {
        words_add(&request->sources[LANGUAGE_C], "%s", path);
    } else if (is_listed(".cpp .cc .cxx .c++ .C", extension)) {
        words_add(&request->sources[LANGUAGE_CPP], "%s", path);
    } else if (is_listed(".o .a .so .s .S", extension) || strstr(path, ".so.")) {
        words_add(&request->link_words, "%s", path);
        request->foreign_file = request->foreign_file ? request->foreign_file : path;
    } else if (!is_listed(".h .hpp .hh .hxx", extension)) { /* make's $^ may hold headers */
        buffer_printf(error, "%s is not a source (.c, .cpp, .cc, .cxx), an object or a library",
                      path);
    }
}

/* `value` is NULL unless it is a word of its own. */
static void add_flag(struct build_request *request, const char *flag, const char *value)
{
    if (is_listed("-o*", flag)) {
        buffer_clear(&request->output);
        buffer_printf(&request->output, "%s", value ? value : flag + 2);
        return;
    }
    struct words *list = is_listed(LINKER_FLAGS, flag) ? &request->link_words : &request->flags;
    if (is_listed("-std=*", flag))
        list = &request->language_flags[strstr(flag, "++") ? LANGUAGE_CPP : LANGUAGE_C];
    if (is_listed("-fsanitize=*", flag))
        request->sanitizer = flag;
    words_add(list, "%s", flag);
    if (value)
        words_add(list, "%s", value);
}

static void choose_output(struct build_request *request, const char *first, struct buffer *error)
{
    if (!request->output.size)
        buffer_printf(&request->output, "%.*s.so", (int)(extension_of(first) - first), first);
    const char *output = buffer_text(&request->output);
    const int failure = file_check_writable(output);
    if (is_listed(".c .cpp .cc .cxx .c++ .C .h .hpp .hh .hxx", extension_of(output)))
        buffer_printf(error, "-o %s would write over a source; name a .so file", output);
    else if (failure)
        buffer_printf(error, "cannot write %s: %s", output, strerror(failure));
}

bool build_request_read(struct build_request *request, int count, const char *const *words,
                        struct buffer *error)
{
    const char *first = NULL;
    for (int i = 0; i < count && !error->size; i++) {
        const char *word = words[i];
        if (is_listed(REFUSED_FLAGS, word))
            buffer_printf(error,
                          "ebb build does not take %s: give it all of the model's sources "
                          "at once, by name",
                          word);
        else if (!strcmp(word, "-stdlib=libc++"))
            buffer_printf(error, "ebb build works with libstdc++, and not with %s", word);
        else if (!strcmp(word, "--verbose"))
            request->verbose = true;
        else if (*word != '-')
            add_file(request, word, error);
        else if (!is_listed(FLAGS_WITH_VALUE, word))
            add_flag(request, word, NULL);
        else if (++i < count)
            add_flag(request, word, words[i]);
        else
            buffer_printf(error, "%s needs a value", word);
        if (!first && request->sources[LANGUAGE_C].count + request->sources[LANGUAGE_CPP].count)
            first = word;
    }
    if (!error->size && !first)
        buffer_printf(error, "ebb build needs a C or C++ source file; see ebb build --help");
    else if (!error->size)
        choose_output(request, first, error);
    return !error->size;
}

void build_request_destroy(struct build_request *request)
{
    for (int language = 0; language < LANGUAGES; language++) {
        words_destroy(&request->sources[language]);
        words_destroy(&request->language_flags[language]);
    }
    words_destroy(&request->flags);
    words_destroy(&request->link_words);
    buffer_destroy(&request->output);
}
