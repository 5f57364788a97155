#include "cli/build.h"

#include "base/file.h"
#include "cli/build_listing.h"
#include "cli/build_request.h"
#include "cli/build_symbols.h"
#include "cli/embedded.h"

#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const char HELP[] =
    "Usage: ebb build FILE... [-o MODEL.so] [compiler flags]\n\n"
    "Builds a plug-in from C (.c) and C++ (.cpp, .cc, .cxx) sources, with $CC and\n"
    "$CXX, which may be GCC or Clang. In its handlers malloc, new, printf, std::cout\n"
    "and assert are safe in a parallel run, and an event is undone from a log of what\n"
    "it wrote. If that log cannot be complete, this says why, and runs use snapshots.\n"
    "The manual's plain-code.md says what a handler may do.\n\n"
    "  -o FILE               the plug-in [the first source's name, with .so]\n"
    "  --verbose             print each command that is run\n\n"
    "Other flags, objects and libraries go to the compiler, after -O2 -g and, for\n"
    "C++, -std=gnu++20.\n";

/* These come after the user's flags. Link-time optimisation would put off making the code until
 * after it is inspected, and the wrappers see more than fortified functions would let them. */
static const char REQUIRED_FLAGS[] = "-fPIC -fno-plt -ffp-contract=off -fno-lto -U_FORTIFY_SOURCE";

static const char CLANG_HOOKS[] =
    "-fsanitize=kernel-address -mllvm -asan-instrument-reads=0 -mllvm -asan-stack=0 "
    "-mllvm -asan-instrumentation-with-call-threshold=0 -mllvm -asan-globals=0 "
    "-mllvm -asan-opt-globals=0 -mllvm -asan-opt-same-temp=0 -mllvm -asan-opt-stack=1";

/* A "unique" symbol would keep the plug-in loaded, and so put off its destructors. */
static const char GCC_HOOKS[] =
    "-fno-gnu-unique "
    "-fsanitize=kernel-address -fsanitize-recover=kernel-address -U__SANITIZE_ADDRESS__ "
    "--param=asan-instrument-reads=0 --param=asan-instrumentation-with-call-threshold=0 "
    "--param=asan-stack=0 --param=asan-globals=0 "
    /* Stores whose code is merged would share one source line. */
    "-fno-crossjumping -fno-tree-tail-merge -fno-tree-sink";

/* GCC may expand these in line after it has placed the hooks, and it takes what they read to need
 * no hook when it is written later. */
static const char GCC_BUILT_INS[] =
    "memcpy memmove mempcpy memset memcmp bcmp bcopy bzero strcpy stpcpy strcat strncpy stpncpy "
    "strncat sprintf snprintf vsprintf vsnprintf modf modff modfl frexp frexpf frexpl remquo "
    "remquof remquol sincos sincosf sincosl lgamma_r lgammaf_r lgammal_r posix_memalign";

struct compiler {
    struct words command;
    bool is_clang;
};

struct build {
    struct build_request request;
    struct compiler compilers[LANGUAGES];
    struct buffer folder; /* temporary */
    struct words objects;
    struct symbols model, runtime;
    struct buffer gap;          /* the first reason why the write log is not complete */
    struct buffer static_store; /* the first that a handler seems to make with no hook */
    struct buffer error;
    struct words paths; /* keeps what `in_folder` returns */
};

static const char *in_folder(struct build *build, const char *name)
{
    words_add(&build->paths, "%s/%s", build->folder.bytes, name);
    return build->paths.items[build->paths.count - 1];
}

/* Uses up the command. Its standard output goes to `output`, unless that is NULL. */
static bool run(struct build *build, struct words *command, struct buffer *output)
{
    for (size_t i = 0; build->request.verbose && i < command->count; i++)
        fprintf(stderr, "%s%c", command->items[i], i + 1 < command->count ? ' ' : '\n');
    const char *path = output ? in_folder(build, "output") : NULL;
    const bool done = words_run(command, path, &build->error) &&
                      (!output || !file_read(path, PTRDIFF_MAX, output));
    if (!done && !build->error.size)
        buffer_printf(&build->error, "%s failed, so %s was not built", command->items[0],
                      build->request.output.bytes);
    words_destroy(command);
    return done;
}

static void add_tool(struct words *command, const char *variable, const char *otherwise)
{
    const char *named = getenv(variable);
    words_split(command, named ? named : "");
    if (!command->count)
        words_split(command, otherwise);
}

static bool write_file(struct build *build, const char *name, const void *bytes, size_t size)
{
    const char *path = in_folder(build, name);
    FILE *file = fopen(path, "wb");
    const bool written = file && fwrite(bytes, 1, size, file) == size;
    if ((file && fclose(file)) || !written)
        buffer_printf(&build->error, "cannot write %s: %s", path, strerror(errno));
    return !build->error.size;
}

static bool unpack_runtime(struct build *build)
{
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/tmp";
    buffer_printf(&build->folder, "%s/ebb-build-XXXXXX", parent);
    if (!mkdtemp(build->folder.bytes)) {
        buffer_printf(&build->error, "cannot make a folder in %s: %s", parent, strerror(errno));
        buffer_clear(&build->folder);
        return false;
    }
    for (const struct embedded_file *file = embedded_runtime; file->name; file++)
        if (!write_file(build, file->name, file->bytes, file->size))
            return false;
    return true;
}

static bool find_compiler(struct build *build, enum language language)
{
    struct compiler *compiler = &build->compilers[language];
    add_tool(&compiler->command, language == LANGUAGE_C ? "CC" : "CXX",
             language == LANGUAGE_C ? "cc" : "c++");
    struct words command = {0};
    struct buffer macros = {0};
    words_extend(&command, &compiler->command);
    words_split(&command, "-dM -E -x c /dev/null");
    const bool found = run(build, &command, &macros);
    compiler->is_clang = strstr(buffer_text(&macros), "__clang__");
    buffer_destroy(&macros);
    return found;
}

/* What every call of a compiler begins with. The user's flags come only with the user's code. */
static struct words start_command(struct build *build, enum language language, bool of_user)
{
    struct words command = {0};
    words_extend(&command, &build->compilers[language].command);
    if (of_user) {
        words_split(&command, language == LANGUAGE_C ? "-O2 -g" : "-O2 -g -std=gnu++20");
        words_extend(&command, &build->request.flags);
        words_extend(&command, &build->request.language_flags[language]);
    }
    words_split(&command, REQUIRED_FLAGS);
    words_add(&command, "-isystem%s", build->folder.bytes);
    words_add(&command, "-ffile-prefix-map=%s=ebb", build->folder.bytes);
    return command;
}

static bool finish_command(struct build *build, struct words *command, const char *step,
                           const char *input, const char *output)
{
    words_split(command, step);
    words_add(command, "%s", input);
    words_add(command, "-o");
    words_add(command, "%s", output);
    return run(build, command, NULL);
}

/* Leaves `finding` as it is if an earlier source has given one. */
static void inspect(struct buffer *finding, const char *path, const char *source,
                    void (*find)(char *listing, struct buffer *out))
{
    struct buffer listing = {0}, found = {0};
    if (!finding->size && file_read(path, PTRDIFF_MAX, &listing))
        buffer_printf(&found, "could not be inspected");
    else if (listing.size)
        find(listing.bytes, &found);
    if (found.size)
        buffer_printf(finding, "%s %s", source, found.bytes);
    buffer_destroy(&listing);
    buffer_destroy(&found);
}

static bool compile_with_gcc(struct build *build, enum language language, const char *source,
                             const char *object)
{
    const char *hooked = in_folder(build, "hooked"), *final = in_folder(build, "final");
    /* GCC lists nothing for a file with no functions. */
    if (!write_file(build, "hooked", "", 0) || !write_file(build, "final", "", 0))
        return false;
    struct words command = start_command(build, language, true), built_ins = {0};
    words_split(&command, GCC_HOOKS);
    words_split(&built_ins, GCC_BUILT_INS);
    for (size_t i = 0; i < built_ins.count; i++)
        words_add(&command, "-fno-builtin-%s", built_ins.items[i]);
    words_destroy(&built_ins);
    words_add(&command, "-include%s", in_folder(build, "ebb-built-ins.h"));
    words_add(&command, "-fdump-tree-asan-vops=%s", hooked);
    words_add(&command, "-fdump-tree-asan0-vops=%s", hooked);
    words_add(&command, "-fdump-tree-optimized=%s", final);
    if (!finish_command(build, &command, "-c", source, object))
        return false;
    inspect(&build->gap, hooked, source, listing_gap_in_gimple);
    inspect(&build->gap, final, source, listing_gap_in_attributes);
    inspect(&build->static_store, hooked, source, listing_static_in_gimple);
    return true;
}

static bool compile_with_clang(struct build *build, enum language language, const char *source,
                               const char *object)
{
    const char *listing = in_folder(build, "hooked.ll");
    struct words command = start_command(build, language, true);
    words_split(&command, CLANG_HOOKS);
    if (!finish_command(build, &command, "-S -emit-llvm", source, listing))
        return false;
    inspect(&build->gap, listing, source, listing_gap_in_llvm);
    command = start_command(build, language, true);
    return finish_command(build, &command, "-w -Qunused-arguments -Xclang -disable-llvm-passes -c",
                          listing, object);
}

static bool compile(struct build *build, enum language language, const char *source)
{
    words_add(&build->objects, "%s/%zu.o", build->folder.bytes, build->objects.count);
    const char *object = build->objects.items[build->objects.count - 1];
    if (build->request.sanitizer) {
        struct words command = start_command(build, language, true);
        return finish_command(build, &command, "-c", source, object);
    }
    return build->compilers[language].is_clang ? compile_with_clang(build, language, source, object)
                                               : compile_with_gcc(build, language, source, object);
}

static bool compile_sources(struct build *build)
{
    for (enum language language = 0; language < LANGUAGES; language++) {
        const struct words *sources = &build->request.sources[language];
        if (sources->count && !find_compiler(build, language))
            return false;
        for (size_t i = 0; i < sources->count; i++)
            if (!compile(build, language, sources->items[i]))
                return false;
    }
    return true;
}

static bool read_symbols(struct build *build, const struct words *files, struct symbols *symbols)
{
    struct words command = {0};
    struct buffer listing = {0};
    add_tool(&command, "NM", "nm");
    words_split(&command, "-P -g");
    words_extend(&command, files);
    const bool done = run(build, &command, &listing);
    symbols_read(symbols, buffer_text(&listing));
    buffer_destroy(&listing);
    return done;
}

static enum language link_language(const struct build *build)
{
    return build->request.sources[LANGUAGE_CPP].count ? LANGUAGE_CPP : LANGUAGE_C;
}

/* The part in C++ is compiled here, since it must match the user's own C++ library. */
static bool prepare_runtime(struct build *build, struct words *files)
{
    if (link_language(build) == LANGUAGE_CPP) {
        struct words command = start_command(build, LANGUAGE_CPP, false);
        words_add(files, "%s", in_folder(build, "cpp.o"));
        if (!finish_command(build, &command, "-O1 -std=gnu++17 -fvisibility=hidden -c",
                            in_folder(build, "library.cpp"), files->items[0]))
            return false;
    }
    words_add(files, "%s", in_folder(build, "runtime.a"));
    return read_symbols(build, files, &build->runtime);
}

/* The gap may end in a mangled name, which will do if there is no c++filt. */
static void demangle_gap(struct build *build)
{
    const char *space = strrchr(buffer_text(&build->gap), ' ');
    if (!space || !is_listed("_Z*", space + 1))
        return;
    struct words command = {0};
    struct buffer plain = {0};
    words_split(&command, "c++filt -p");
    words_split(&command, space);
    if (run(build, &command, &plain) && plain.size) {
        buffer_cut(&build->gap, (size_t)(space + 1 - build->gap.bytes));
        buffer_append(&build->gap, plain.bytes, plain.size - 1);
    }
    buffer_clear(&build->error);
    buffer_destroy(&plain);
}

/* Defines `ebb_this_runtime`, which tells the kernel what was found. */
static bool describe(struct build *build, const char *object)
{
    struct buffer text = {0};
    buffer_printf(&text, "#include <ebb-runtime.h>\n"
                         "struct ebb_runtime_thread *runtime_this_thread(void);\n"
                         "static char zeroed_end;\nstatic __thread char end;\n"
                         "static const char *thread_end(void) { return &end; }\n"
                         "struct ebb_runtime ebb_this_runtime = {.version = 1, "
                         ".zeroed_end = &zeroed_end, .thread_end = thread_end, .log_gap = ");
    for (size_t i = 0; i < build->gap.size; i++)
        buffer_printf(&text, "\"\\%o\"", (unsigned char)build->gap.bytes[i]);
    buffer_printf(&text, "%s, .allocates = %d, .this_thread = runtime_this_thread};\n",
                  build->gap.size ? "" : "0",
                  build->request.foreign_file || symbols_allocate(&build->model));
    const bool written = write_file(build, "description.c", text.bytes, text.size);
    buffer_destroy(&text);
    if (!written)
        return false;
    struct words command = start_command(build, link_language(build), false);
    return finish_command(build, &command, "-x c -c", in_folder(build, "description.c"), object);
}

/* The model's objects come first, so that their copies of templates, which have the hooks, are
 * the ones kept. libstdc++ is linked in, so that its own calls meet the wrappers too. */
static bool link_plug_in(struct build *build, const struct words *runtime_files)
{
    const char *description = in_folder(build, "description.o");
    if (!describe(build, description))
        return false;
    struct words command = start_command(build, link_language(build), true);
    words_split(&command, "-w -shared -Wl,-Bsymbolic,--exclude-libs=ALL,--gc-sections");
    if (build->compilers[link_language(build)].is_clang)
        words_add(&command, "-Qunused-arguments");
    if (link_language(build) == LANGUAGE_CPP)
        words_add(&command, "-static-libstdc++");
    for (size_t i = 0; i < build->runtime.defined.count; i++) {
        const char *name = build->runtime.defined.items[i];
        const char *wrapped = is_listed("__wrap_*", name) ? name + strlen("__wrap_") : NULL;
        if (wrapped && !words_contain(&build->model.defined, wrapped) &&
            !(build->request.sanitizer && is_listed("__asan_*", wrapped)))
            words_add(&command, "-Wl,--wrap=%s", wrapped);
    }
    words_extend(&command, &build->objects);
    words_extend(&command, &build->request.link_words);
    words_add(&command, "%s", description);
    words_add(&command, "-Wl,--whole-archive");
    words_extend(&command, runtime_files);
    return finish_command(build, &command, "-Wl,--no-whole-archive", "-lm",
                          build->request.output.bytes);
}

static bool make_plug_in(struct build *build)
{
    if (build->request.sanitizer)
        buffer_printf(&build->gap, "it is built with %s", build->request.sanitizer);
    else if (build->request.foreign_file)
        buffer_printf(&build->gap, "ebb build did not compile %s", build->request.foreign_file);
    struct words runtime_files = {0};
    bool done = unpack_runtime(build) && compile_sources(build) &&
                read_symbols(build, &build->objects, &build->model) &&
                prepare_runtime(build, &runtime_files);
    if (done) {
        const char *unknown = symbols_find_unknown(&build->model, &build->runtime);
        if (unknown && !build->gap.size)
            buffer_printf(&build->gap, "it uses %s", unknown);
        demangle_gap(build);
        done = link_plug_in(build, &runtime_files);
    }
    words_destroy(&runtime_files);
    return done;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void destroy(struct build *build)
{
    if (build->folder.size)
        nftw(build->folder.bytes, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    build_request_destroy(&build->request);
    for (int language = 0; language < LANGUAGES; language++)
        words_destroy(&build->compilers[language].command);
    words_destroy(&build->objects);
    words_destroy(&build->paths);
    symbols_destroy(&build->model);
    symbols_destroy(&build->runtime);
    buffer_destroy(&build->folder);
    buffer_destroy(&build->gap);
    buffer_destroy(&build->static_store);
    buffer_destroy(&build->error);
}

ebb_status build_model(int count, const char *const *words)
{
    for (int i = 0; i < count; i++)
        if (is_listed("--help -h", words[i]))
            return fputs(HELP, stdout) == EOF || fflush(stdout) ? EBB_FAILED : EBB_OK;

    /* An interrupt stops the compiler at once, and this process when its folder is gone. */
    sigset_t interrupt, before;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    sigprocmask(SIG_BLOCK, &interrupt, &before);

    struct build build = {0};
    const bool done =
        build_request_read(&build.request, count, words, &build.error) && make_plug_in(&build);
    if (!done)
        fprintf(stderr, "ebb: %s\n", buffer_text(&build.error));
    else if (build.gap.size)
        fprintf(stderr,
                "ebb: note: %s will be undone by snapshots, not by a write log, because %s\n",
                build.request.output.bytes, build.gap.bytes);
    if (done && build.static_store.size)
        fprintf(stderr,
                "ebb: warning: a handler in %s. Each rank has its own, and ebb cannot undo the "
                "change; keep it in the LP's state, or count with ebb_tally\n",
                build.static_store.bytes);
    destroy(&build);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return done ? EBB_OK : EBB_REFUSED;
}
