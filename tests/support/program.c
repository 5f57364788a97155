#include "support/program.h"

#include "base/buffer.h"

#include <ftw.h>
#include <limits.h>
#include <sys/wait.h>
#include <unistd.h>

static char scratch[PATH_MAX];

struct kept {
    struct kept *next;
    char text[];
};
static struct kept *all_kept;

static const char *keep(const char *text, size_t size)
{
    struct kept *kept = calloc(1, sizeof *kept + size + 1);
    EXPECT(kept, "out of memory");
    memcpy(kept->text, text, size);
    kept->next = all_kept;
    all_kept = kept;
    return kept->text;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_scratch(void)
{
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void prepare(void)
{
    const char *temporary = getenv("TMPDIR"), *build = getenv("EBB_BUILD");
    snprintf(scratch, sizeof scratch, "%s/ebb-test-XXXXXX", temporary ? temporary : "/tmp");
    EXPECT(mkdtemp(scratch), "cannot make %s", scratch);
    atexit(remove_scratch);

    char path[PATH_MAX];
    EXPECT(realpath(build ? build : "build", path), "run the tests from the project's root");
    setenv("build", path, 1);
    setenv("root", realpath(".", path), 1);
    setenv("scratch", scratch, 1);
}

const char *scratch_path(const char *name)
{
    if (!scratch[0])
        prepare();
    char path[2 * PATH_MAX];
    return keep(path, (size_t)snprintf(path, sizeof path, "%s/%s", scratch, name));
}

void scratch_write(const char *name, const char *text)
{
    FILE *file = fopen(scratch_path(name), "w");
    EXPECT(file && fputs(text, file) != EOF && !fclose(file), "cannot write %s", name);
}

void build_plug_in(const char *name, const char *source_path)
{
    shell_ok("cc -shared -fPIC -ffp-contract=off -I\"$root/core/include\" \"%s\" -lm -o %s.so",
             source_path, name);
}

const char *scratch_read(const char *name)
{
    FILE *file = fopen(scratch_path(name), "r");
    EXPECT(file, "cannot read %s", name);
    struct buffer text = {0};
    char block[4096];
    for (size_t size; (size = fread(block, 1, sizeof block, file));)
        buffer_append(&text, block, size);
    fclose(file);
    const char *kept = keep(buffer_text(&text), text.size);
    buffer_destroy(&text);
    return kept;
}

/* Open MPI leaks by itself, by default waits seconds before it reports a failure, and is slow to
 * find that there is no fast network. Version 5 complains if there is no network at all. */
static const char PRELUDE[] =
    "ebb=\"$build/ebb\"; mpi=mpi; mpi() { ASAN_OPTIONS=detect_leaks=0 OMPI_MCA_pml=ob1 "
    "OMPI_MCA_btl=${OMPI_MCA_btl:-self,vader} OMPI_MCA_odls_base_sigkill_timeout=0 "
    "\"$root/scripts/launch\" \"$@\"; }; ";

static VPRINTF_LIKE(2) struct outcome
    run_shell(const char *hosts, const char *format, va_list arguments)
{
    if (!scratch[0])
        prepare();
    struct buffer script = {0};
    buffer_printf(&script, "%s", PRELUDE);
    buffer_vprintf(&script, format, arguments);
    setenv("script", script.bytes, 1);
    buffer_destroy(&script);
    buffer_printf(&script, "cd \"$scratch\" && exec </dev/null >.out 2>.err; ");
    if (hosts)
        buffer_printf(
            &script,
            "$(PATH=/usr/bin:$PATH; command -v python3) -S \"$root/scripts/on-hosts\" %s sh -c ",
            hosts);
    buffer_printf(&script, "%s\"$script\"", hosts ? "" : "eval ");
    const int status = system(script.bytes); /* NOLINT(cert-env33-c): the shell is the point */
    buffer_destroy(&script);
    return (struct outcome){WIFEXITED(status) ? WEXITSTATUS(status) : -1, scratch_read(".out"),
                            scratch_read(".err")};
}

struct outcome shell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_shell(NULL, format, arguments);
    va_end(arguments);
    return outcome;
}

const char *shell_ok(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_shell(NULL, format, arguments);
    va_end(arguments);
    EXPECT(outcome.status == 0, "'%.300s' exited with %d: %.1500s %.500s", format, outcome.status,
           outcome.err, outcome.out);
    return outcome.out;
}

struct outcome shell_on_hosts(const char *hosts, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const struct outcome outcome = run_shell(hosts, format, arguments);
    va_end(arguments);
    return outcome;
}

bool hosts_can_be_made(const char *test)
{
    enum { NOT_ALLOWED = 77 };
    const struct outcome tried = shell_on_hosts("1", "true");
    EXPECT(!tried.status || tried.status == NOT_ALLOWED, "on-hosts failed: %s", tried.err);
    if (tried.status)
        test_skip(test, tried.err);
    return !tried.status;
}

bool launcher_is_mpich(void)
{
    return strstr(shell("$mpi 1 --version").out, "HYDRA");
}

const char *json_value(const char *json, const char *key)
{
    char quoted[100];
    snprintf(quoted, sizeof quoted, "\"%s\": ", key);
    const char *value = strstr(json, quoted);
    EXPECT(value, "no %s in: %.2000s", quoted, json);
    value += strlen(quoted);
    if (*value == '"')
        return keep(value + 1, strcspn(value + 1, "\""));
    return keep(value, strcspn(value, ",\n"));
}

double json_number(const char *json, const char *key)
{
    char *end;
    const double number = strtod(json_value(json, key), &end);
    EXPECT(!*end, "%s is no number in: %.2000s", key, json);
    return number;
}

int count_occurrences(const char *text, const char *part)
{
    int count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}
