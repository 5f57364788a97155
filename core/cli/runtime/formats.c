/* The printf and scanf families, where they write to memory. */
#include "formats.h"

#include <string.h>

REAL(int, vsnprintf, char *, size_t, const char *, va_list);
REAL(int, vsprintf, char *, const char *, va_list);

/* The size of what a conversion stores, by its length modifier. */
static size_t integer_size(const char *modifier)
{
    if (*modifier == 'h')
        return modifier[1] == 'h' ? sizeof(char) : sizeof(short);
    if (*modifier == 'L' || *modifier == 'q' || *modifier == 'j' || !strncmp(modifier, "ll", 2))
        return sizeof(long long);
    return strchr("lzt", *modifier) ? sizeof(long) : sizeof(int);
}

static size_t real_size(const char *modifier)
{
    if (*modifier == 'L' || *modifier == 'q' || !strncmp(modifier, "ll", 2))
        return sizeof(long double);
    return *modifier == 'l' ? sizeof(double) : sizeof(float);
}

static const char DIGITS[] = "0123456789", MODIFIERS[] = "hlLqjzt";

/* Whether printf would store a count, through %n. */
static bool counts(const char *format)
{
    for (const char *at = strchr(format, '%'); at; at = strchr(at + 1, '%')) {
        at += 1 + strspn(at + 1, "0123456789$#-+ '.*hlLqjzt");
        if (*at == 'n' || !*at)
            return *at == 'n';
    }
    return false;
}

int format_length(const char *format, va_list arguments)
{
    /* Finding the place of a %n is not worth the code: such an event waits until it is safe. */
    if (LOGGING && counts(format))
        may_act();
    va_list copy;
    va_copy(copy, arguments);
    const int length = real_vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    return length;
}

static int print_to(char *to, size_t room, const char *format, va_list arguments, const void *code)
{
    if (LOGGING) {
        const size_t size = (size_t)format_length(format, arguments) + 1;
        will_store_at(to, size < room ? size : room, code);
    }
    return room == SIZE_MAX ? real_vsprintf(to, format, arguments)
                            : real_vsnprintf(to, room, format, arguments);
}

static int print_to_new(char **to, const char *format, va_list arguments, const void *code)
{
    const int length = format_length(format, arguments);
    will_store_at(to, sizeof *to, code);
    *to = length < 0 ? NULL : runtime_allocate((size_t)length + 1);
    return *to ? real_vsprintf(*to, format, arguments) : -1;
}

FORMATTED(snprintf, vsnprintf, print_to(to, room, format, arguments, CALLER), char *to, size_t room,
          const char *format)
FORMATTED(sprintf, vsprintf, print_to(to, SIZE_MAX, format, arguments, CALLER), char *to,
          const char *format)
FORMATTED(asprintf, vasprintf, print_to_new(to, format, arguments, CALLER), char **to,
          const char *format)

/* One conversion of a scanf format. */
struct conversion {
    const char *end;
    size_t size; /* of what it stores; 0 for nothing, SIZE_MAX if that is not known */
};

/* `at` follows the %. */
static struct conversion read_conversion(const char *at)
{
    const bool assigns = *at != '*' && *at != '%';
    at += *at == '*';
    size_t width = 0;
    for (; *at && strchr(DIGITS, *at); at++)
        width = 10 * width + (size_t)(*at - '0');
    const char *modifier = at, *letter = at + strspn(at, MODIFIERS);
    struct conversion found = {.end = letter + (*letter != '\0'), .size = SIZE_MAX};
    if (*letter == '[') {
        const char *set = letter + 1 + (letter[1] == '^');
        found.end = *set ? strchrnul(set + 1, ']') : set;
    }
    if (!assigns || !*letter)
        found.size = 0;
    else if (strchr("diouxXn", *letter))
        found.size = integer_size(modifier);
    else if (strchr("aAeEfFgG", *letter))
        found.size = real_size(modifier);
    else if (letter == modifier && *letter == 'c')
        found.size = width ? width : 1;
    else if (letter == modifier && width && strchr("s[", *letter))
        found.size = width + 1;
    return found;
}

/* Where the format does not bound what is stored, as with a bare %s, the event waits until it is
 * safe. Returns whether to go on. */
static bool will_scan(const char *format, va_list arguments, const void *code)
{
    va_list places;
    va_copy(places, arguments);
    struct conversion next = {.end = format};
    for (const char *at; next.size != SIZE_MAX && (at = strchr(next.end, '%'));) {
        next = read_conversion(at + 1);
        if (next.size && next.size != SIZE_MAX)
            will_store_at(va_arg(places, void *), next.size, code);
    }
    va_end(places);
    return next.size != SIZE_MAX || may_act();
}

#define SCANNER(prefix)                                                                            \
    REAL(int, prefix##vsscanf, const char *, const char *, va_list);                               \
    FORMATTED(prefix##sscanf, prefix##vsscanf,                                                     \
              !LOGGING || will_scan(format, arguments, CALLER)                                     \
                  ? real_##prefix##vsscanf(text, format, arguments)                                \
                  : 0,                                                                             \
              const char *text, const char *format)
SCANNER()
SCANNER(__isoc99_)
SCANNER(__isoc23_)
