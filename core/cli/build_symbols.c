#include "cli/build_symbols.h"

#include <string.h>

/* Each also with f or l at its end. */
static const char MATHEMATICS[] =
    "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp10 exp2 "
    "expm1 fabs fdim floor fma fmax fmin fmod hypot ilogb j0 j1 jn ldexp lgamma llrint llround log "
    "log10 log1p log2 logb lrint lround nan nearbyint nextafter nexttoward pow remainder rint "
    "round "
    "roundeven scalbln scalbn sin sinh sqrt tan tanh tgamma trunc y0 y1 yn cabs carg cexp clog "
    "cpow "
    "csqrt csin ccos ctan __fpclassify __isinf __isnan __finite __signbit isinf isnan finite";

static const char C_LIBRARY[] =
    "abs labs llabs imaxabs div ldiv lldiv ffs ffsl ffsll atoi atol atoll atof bsearch bcmp memcmp "
    "memchr memrchr memmem rawmemchr strlen strnlen strcmp strncmp strcasecmp strncasecmp strcoll "
    "strchr strchrnul strrchr index rindex strstr strcasestr strspn strcspn strpbrk strerror "
    "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper "
    "isxdigit tolower toupper __ctype_* __errno_location getenv getpid sysconf difftime sleep "
    "usleep sched_yield srand srandom srand48 htonl htons ntohl ntohs stdin stdout stderr "
    "fileno atexit __libc_single_threaded";

/* What compilers call by themselves. */
static const char COMPILER_SUPPORT[] =
    "_GLOBAL_OFFSET_TABLE_ .TOC. __dso_handle __tls_get_addr __stack_chk_* __divti3 "
    "__udivti3 __modti3 __umodti3 __divmodti4 __udivmodti4 __multi3 __popcountdi2 __powidf2 "
    "__powisf2 __muldc3 __mulsc3 __divdc3 __divsc3 __float* __fix* __extend* __trunc* __addtf3 "
    "__subtf3 __multf3 __divtf3 __eqtf2 __netf2 __lttf2 __letf2 __gttf2 __getf2 __unordtf2 "
    "_Unwind_Resume __gcc_personality_v0 __gxx_personality_v0";

/* Parts of libstdc++ that write only to new objects, or to streams. No stream can be in an LP,
 * since its constructor is not here. */
static const char CPP_LIBRARY[] =
    /* new and delete */
    "_Znw* _Zna* _Zdl* _Zda* _ZSt7nothrow "
    /* exceptions and types */
    "__cxa_allocate_exception __cxa_free_exception __cxa_throw __cxa_rethrow __cxa_begin_catch "
    "__cxa_end_catch __cxa_get_exception_ptr __cxa_bad_cast __cxa_bad_typeid __cxa_pure_virtual "
    "__cxa_deleted_virtual __cxa_throw_bad_array_new_length __cxa_call_terminate __cxa_atexit "
    "__dynamic_cast _ZSt9terminatev _ZTI* _ZTS* _ZTVN10__cxxabiv1* _ZTVSt9exception "
    "_ZTVSt9bad_alloc _ZTVSt8bad_cast _ZNSt9exceptionD* _ZNKSt9exception4whatEv _ZNSt9bad_allocD* "
    "_ZNSt8bad_castD* _ZNKSt13runtime_error4whatEv _ZNKSt11logic_error4whatEv "
    "_ZSt21__glibcxx_assert_fail* _ZNSt19_Sp_make_shared_tag5_S_eq* "
    /* containers */
    "_ZSt18_Rb_tree_increment* _ZSt18_Rb_tree_decrement* _ZSt11_Hash_bytes* _ZNSaIcE* "
    /* standard output and standard error */
    "_ZNSt8ios_base4Init* _ZSt21ios_base_library_initv _ZNSo* _ZSt16__ostream_insertIc* "
    "_ZStlsISt11char_traitsIcEERSt13basic_ostream* _ZStlsIcSt11char_traitsIcE* _ZSt4endlIc* "
    "_ZSt5flushIc* _ZNKSt5ctypeIcE13_M_widen_initEv _ZNKSt9basic_iosIc* "
    "_ZNSt9basic_iosIcSt11char_traitsIcEE5clear* _ZNSt9basic_iosIcSt11char_traitsIcEE8setstate* "
    "_ZNSt9basic_iosIcSt11char_traitsIcEE4fill* _ZNSt6chrono3_V212s*";

/* The kernel's calls that write through a pointer do so only where nothing is undone. */
static const char KERNEL_CALLS[] = "ebb_*";

static const char ALLOCATORS[] =
    "malloc calloc realloc reallocarray aligned_alloc memalign valloc "
    "posix_memalign strdup strndup asprintf vasprintf getline getdelim "
    "__getdelim _Znw* _Zna* _ZNSt7__cxx11*";

void symbols_read(struct symbols *symbols, const char *listing)
{
    while (*listing) {
        const size_t length = strcspn(listing, "\n"), name = strcspn(listing, " \n");
        /* A line that ends in a colon names a file. */
        if (name + 1 < length && listing[length - 1] != ':')
            words_add(strchr("Uwv", listing[name + 1]) ? &symbols->undefined : &symbols->defined,
                      "%.*s", (int)name, listing);
        listing += length + (listing[length] != '\0');
    }
}

void symbols_destroy(struct symbols *symbols)
{
    words_destroy(&symbols->defined);
    words_destroy(&symbols->undefined);
}

static bool is_mathematics(const char *name)
{
    char stem[32] = "";
    const size_t length = strlen(name);
    if (length && length < sizeof stem && strchr("fl", name[length - 1]))
        memcpy(stem, name, length - 1);
    return is_listed(MATHEMATICS, name) || is_listed(MATHEMATICS, stem);
}

/* The standard exceptions are made where they are thrown, and those that throw them. */
static bool is_about_exceptions(const char *name)
{
    return (is_listed("_ZSt*", name) && strstr(name, "__throw_")) ||
           is_listed("_ZNSt13runtime_error* _ZNSt11logic_error* _ZNSt12out_of_range* "
                     "_ZNSt16invalid_argument* _ZNSt12domain_error* _ZNSt12length_error* "
                     "_ZNSt11range_error* _ZNSt14overflow_error* _ZNSt15underflow_error*",
                     name);
}

bool symbol_is_harmless(const char *name)
{
    return is_mathematics(name) || is_listed(C_LIBRARY, name) || is_listed(KERNEL_CALLS, name) ||
           is_listed(COMPILER_SUPPORT, name) || is_listed(CPP_LIBRARY, name) ||
           is_about_exceptions(name);
}

const char *symbols_find_unknown(const struct symbols *model, const struct symbols *runtime)
{
    struct buffer wrapper = {0};
    const char *unknown = NULL;
    for (size_t i = 0; i < model->undefined.count && !unknown; i++) {
        const char *name = model->undefined.items[i];
        buffer_clear(&wrapper);
        buffer_printf(&wrapper, "__wrap_%s", name);
        if (!symbol_is_harmless(name) && !words_contain(&model->defined, name) &&
            !words_contain(&runtime->defined, name) &&
            !words_contain(&runtime->defined, wrapper.bytes))
            unknown = name;
    }
    buffer_destroy(&wrapper);
    return unknown;
}

bool symbols_allocate(const struct symbols *model)
{
    for (size_t i = 0; i < model->undefined.count; i++)
        if (is_listed(ALLOCATORS, model->undefined.items[i]))
            return true;
    return false;
}
