#include "cli/build_listing.h"

#include "base/memory.h"
#include "cli/build_symbols.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char ASSEMBLY[] = "has inline assembly";
static const char NO_SANITIZE[] = "has no_sanitize";
static const char INTRINSIC[] = "has an intrinsic that may write to memory";

static bool begins(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

static void report(const char *gap, const char *function, struct buffer *out)
{
    if (gap)
        buffer_printf(out, "%s", gap);
    if (gap && function)
        buffer_printf(out, " in %.*s", (int)strcspn(function, " ("), function);
}

/* ---- GCC */

/* Those of its own functions that write only to the stack, or that stay calls of wrappers. */
static const char HARMLESS_BUILT_INS[] =
    "alloca* stack_save stack_restore va_start va_end va_copy trap unreachable prefetch eh_* "
    "unwind_resume cxa_end_cleanup assume_aligned __asan_* malloc calloc realloc free strdup "
    "strndup abort printf fprintf puts putchar fputs fputc fwrite ia32_pause ia32_rdtsc "
    "ia32_sfence ia32_lfence ia32_mfence cpu_init";
static const char HARMLESS_INTERNALS[] = ".ASAN_MARK .VA_ARG .DEFERRED_INIT .FALLTHROUGH";
static const char HARMLESS_ATOMICS[] = "__atomic_load_* __atomic_thread_fence "
                                       "__atomic_signal_fence __sync_synchronize";

/* Whether a place is reached through a pointer, and is not a named variable or a part of one. */
static bool is_indirect(const char *place)
{
    const char *cast = strstr(place, "MEM") ? strstr(place, "[(") : NULL;
    if (cast)
        return !strstr(cast, ")&") || strstr(cast, "->");
    return strstr(place, "->") || strchr(place, '*');
}

/* GCC gives a place no second hook, and to it *p, MEM[(T *)p] and p as the argument of an atomic
 * operation are one place. Returns the p of these, and any other place as it is. */
static char *plain_place(char *place)
{
    const size_t length = strlen(place);
    if (*place == '*')
        return place + 1;
    char *cast = begins(place, "MEM") && place[length - 1] == ']' ? strstr(place, "[(") : NULL;
    if (!cast)
        return place;
    char *end = cast + 2;
    for (int depth = 1; *end && depth; end++)
        depth += (*end == '(') - (*end == ')');
    if (strchr(end, ']') != place + length - 1)
        return place;
    place[length - 1] = '\0';
    return end;
}

/* `hooked` holds the places of this function that have had a hook. */
static bool has_hook(char *place, bool follows_hook, struct words *hooked)
{
    place = plain_place(place);
    if (follows_hook)
        words_add(hooked, "%s", place);
    return follows_hook || words_contain(hooked, place);
}

/* A number, or a value in a register: x_12 or x_12(D). */
static bool is_scalar(const char *value)
{
    const char *version = strrchr(value, '_');
    return strchr("-0123456789", *value) ||
           (version && !strpbrk(value, " >*[") && isdigit((unsigned char)version[1]) &&
            is_listed("; (D);", version + 1 + strspn(version + 1, "0123456789")));
}

/* Bit-fields side by side share one hook. */
static bool neighbour_has_hook(const char *place, bool follows_hook, struct words *hooked)
{
    const char *field = place + strlen(place);
    while (field > place && (isalnum((unsigned char)field[-1]) || field[-1] == '_'))
        field--;
    if (field == place || !strchr(".>", field[-1]))
        return false;
    char *owner = must_copy_text(place);
    owner[field - place] = '\0';
    const bool found = has_hook(owner, follows_hook, hooked);
    free(owner);
    return found;
}

static const char *gap_in_call(char *call, bool follows_hook, struct words *hooked)
{
    char *arguments = strstr(call, " (");
    if (!arguments)
        return NULL;
    *arguments = '\0';
    arguments += 2;
    if (is_listed("__atomic_* __sync_*", call) && !is_listed(HARMLESS_ATOMICS, call)) {
        /* A failed exchange also writes through its second argument. */
        const char *second = strstr(arguments, ", ");
        const bool writes_twice = begins(call, "__atomic_compare_exchange") && second &&
                                  (second[2] != '&' || strstr(second, "->"));
        arguments[strcspn(arguments, ",)")] = '\0';
        const bool is_named = *arguments == '&' && !is_indirect(arguments);
        return !writes_twice && (is_named || has_hook(arguments, follows_hook, hooked))
                   ? NULL
                   : "has an atomic operation that GCC's hooks miss";
    }
    if (begins(call, "__builtin_")) {
        const char *name = call + strlen("__builtin_");
        return is_listed(HARMLESS_BUILT_INS, name) || symbol_is_harmless(name) ? NULL : INTRINSIC;
    }
    return *call == '.' && !is_listed(HARMLESS_INTERNALS, call) ? INTRINSIC : NULL;
}

/* For a statement that may write to memory. */
static const char *gap_in_statement(char *statement, bool follows_hook, struct words *hooked)
{
    char *equals = strstr(statement, " ="), *quote = strchr(statement, '"');
    if (!equals || (quote && quote < equals))
        return gap_in_call(statement, follows_hook, hooked);
    char *value = equals + 2 + strcspn(equals + 2, " ");
    value += *value == ' ';
    *equals = '\0';
    if (begins(value, "{CLOBBER"))
        return NULL;
    if (is_indirect(statement)) {
        const bool is_complex = is_listed("REALPART_EXPR* IMAGPART_EXPR*", statement);
        const bool shares = is_scalar(value) && neighbour_has_hook(statement, follows_hook, hooked);
        if (!has_hook(statement, follows_hook, hooked) && !shares)
            return is_complex ? "stores complex numbers, unseen by GCC's hooks,"
                              : "has a store that GCC's hooks miss";
        follows_hook = false;
    }
    return gap_in_call(value, follows_hook, hooked);
}

/* An empty template is only a barrier to the optimiser. */
static bool is_assembly(const char *statement)
{
    return begins(statement, "__asm__") && !begins(strchrnul(statement, '"'), "\"\"");
}

void listing_gap_in_gimple(char *listing, struct buffer *out)
{
    struct words hooked = {0};
    const char *gap = NULL, *function = NULL;
    bool writes = false, follows_hook = false;
    for (char *line; !gap && (line = strsep(&listing, "\n"));) {
        line += strspn(line, " ");
        if (begins(line, ";; Function ")) {
            function = line + strlen(";; Function ");
            words_destroy(&hooked);
        }
        if (*line == '#') {
            writes = strstr(line, "= VDEF <");
            continue;
        }
        const bool is_hook = begins(line, ".ASAN_CHECK");
        if (begins(line, "__asm__"))
            gap = is_assembly(line) ? ASSEMBLY : NULL;
        else if (writes && !is_hook)
            gap = gap_in_statement(line, follows_hook, &hooked);
        follows_hook = is_hook;
        writes = false;
    }
    words_destroy(&hooked);
    report(gap, function, out);
}

void listing_gap_in_attributes(char *listing, struct buffer *out)
{
    const char *gap = NULL, *function = NULL;
    for (const char *line; !gap && (line = strsep(&listing, "\n"));)
        if (begins(line, ";; Function "))
            function = line + strlen(";; Function ");
        else if (begins(line, "__attribute__") && strstr(line, "no_sanitize"))
            gap = NO_SANITIZE;
    report(gap, function, out);
}

static const char NAME_LETTERS[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";

static void add_names(struct words *names, const char *text)
{
    while (*(text += strcspn(text, NAME_LETTERS))) {
        const size_t length = strspn(text, NAME_LETTERS);
        const char *end = text + length;
        /* A register that holds a copy of x is called x.1_2. */
        if (*end != '.' || end[1 + strspn(end + 1, "0123456789")] != '_')
            words_add(names, "%.*s", (int)length, text);
        text = end;
    }
}

/* The named variable that a statement assigns to, or NULL. */
static const char *variable_assigned(char *statement)
{
    char *equals = strstr(statement, " =");
    if (!equals || strstr(equals, "{CLOBBER"))
        return NULL;
    *equals = '\0';
    if (is_indirect(statement) || strchr(statement, '"'))
        return NULL;
    char *address = strstr(statement, ")&"), *name = address ? address + 2 : statement;
    const size_t length = strspn(name, NAME_LETTERS);
    const bool is_whole = !address && !name[length];
    const char *version = memrchr(name, '_', length);
    if (!isalpha((unsigned char)*name) || begins(name, "MEM") || name[length] == ' ' ||
        (is_whole && version && isdigit((unsigned char)version[1])))
        return NULL;
    name[length] = '\0';
    return name;
}

/* A function's parameters precede its brace, and its variables follow that up to an empty line. */
void listing_static_in_gimple(char *listing, struct buffer *out)
{
    struct words harmless = {0};
    const char *previous = "";
    bool has_lp = false, declares = false, writes = false;
    for (char *line; !out->size && (line = strsep(&listing, "\n")); previous = line) {
        const bool opens = !strcmp(line, "{");
        line += strspn(line, " ");
        declares = opens || (declares && *line && *line != '<');
        if (opens) {
            has_lp = strstr(previous, "ebb_lp *");
            words_destroy(&harmless);
            if (has_lp)
                add_names(&harmless, previous);
        } else if (has_lp && declares) {
            if (!begins(line, "static ") || begins(line, "static const "))
                add_names(&harmless, line);
        } else if (has_lp && writes && *line != '#') {
            const char *name = variable_assigned(line);
            if (name && !words_contain(&harmless, name))
                buffer_printf(out, "changes the static or global variable %s", name);
        }
        writes = *line == '#' && strstr(line, "= VDEF <");
    }
    words_destroy(&harmless);
}

/* ---- Clang */

/* Those that take a pointer and write nothing through it, or that get hooks. */
static const char HARMLESS_INTRINSICS[] =
    "assume lifetime.* invariant.* launder.* strip.* objectsize.* is.constant.* prefetch* "
    "stackrestore* "
    "va_start* va_end* va_copy* eh.* threadlocal.* ptrmask.* load.relative.* masked.load.* "
    "masked.gather.* masked.expandload.* masked.store.*";

/* A declaration stays when its last call has become one of a wrapper, so this looks at calls. */
static const char *gap_in_instruction(char *line)
{
    const char *assembly = strstr(line, " asm ");
    if (assembly && !begins(strchrnul(assembly, '"'), "\"\""))
        return ASSEMBLY;
    char *name = strstr(line, "@llvm."), *arguments = name ? strchr(name, '(') : NULL;
    if (!arguments || begins(name, "@llvm.dbg."))
        return NULL;
    *arguments++ = '\0';
    /* The type, and not a part of a name such as %sub.ptr.div. */
    const bool takes_pointer =
        strchr(arguments, '*') || begins(arguments, "ptr") || strstr(arguments, " ptr");
    return takes_pointer && !is_listed(HARMLESS_INTRINSICS, name + strlen("@llvm.")) ? INTRINSIC
                                                                                     : NULL;
}

/* A comment before each function lists its attributes. */
void listing_gap_in_llvm(char *listing, struct buffer *out)
{
    const char *gap = NULL, *function = NULL;
    bool hooked = false;
    for (char *line; !gap && (line = strsep(&listing, "\n"));) {
        if (begins(line, "; Function Attrs:"))
            hooked = strstr(line, " sanitize_address") && !strstr(line, "disable_sanitizer");
        else if (begins(line, "define ") && strchr(line, '@'))
            function = strchr(line, '@') + 1;
        else if (begins(line, "}") || begins(line, "declare "))
            hooked = false;
        else if (begins(line, "module asm") && !strstr(line, ".globl _ZSt21ios_base_library_init"))
            gap = ASSEMBLY;
        else if (!hooked && (begins(line, "  store ") || strstr(line, " = atomicrmw ") ||
                             strstr(line, " = cmpxchg ")))
            gap = NO_SANITIZE;
        else if (begins(line, "  "))
            gap = gap_in_instruction(line);
    }
    report(gap, function, out);
}
