// The C++ library's streams, exceptions and static variables, within handlers. `ebb build`
// compiles this with the user's compiler, and the plug-in has a copy of that library to itself.
#include "runtime.h"

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cxxabi.h>
#include <exception>
#include <istream>

// The library's own, which include/iostream hides from the model.
extern std::ostream own_cout __asm__("_ZSt4cout"), own_cerr __asm__("_ZSt4cerr"),
    own_clog __asm__("_ZSt4clog");

namespace __gnu_cxx
{
void __freeres() noexcept;
}

namespace
{

struct suspension {
    suspension()
    {
        runtime_suspend();
    }
    ~suspension()
    {
        runtime_resume();
    }
};

// A stream flushes the one that it is tied to before each use. Those made outside handlers are
// tied to this, so that an event that uses one waits until it is safe.
struct gate : std::streambuf {
    std::ostream stream{this};

    int sync() override
    {
        if (!may_act())
            KERNEL->abandon(runtime_thread.lp, "the handler uses a C++ stream that LPs share; "
                                               "write files with ebb_open and ebb_fprintf");
        return 0;
    }
    int_type overflow(int_type character) override
    {
        return character;
    }
};

[[noreturn]] void on_terminate()
{
    char text[512] = "the handler called std::terminate()";
    if (const std::type_info *type = abi::__cxa_current_exception_type()) {
        char *name = abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr);
        const char *what = "";
        try {
            throw;
        } catch (const std::exception &error) {
            what = error.what();
        } catch (...) {
        }
        std::snprintf(text, sizeof text, "uncaught exception %s%s%s", name ? name : type->name(),
                      *what ? ": " : "", what);
        std::free(name);
    }
    if (!runtime_thread.lp) {
        std::fprintf(stderr, "ebb: %s\n", text);
        std::abort();
    }
    while (abi::__cxa_current_exception_type())
        abi::__cxa_end_catch();
    KERNEL->abandon(runtime_thread.lp, text);
    __builtin_unreachable();
}

// One thread's stand-ins for std::cout and std::cerr.
struct stand_ins {
    stand_ins *next = nullptr;
    std::ostream output{nullptr}, errors{nullptr};
};

// Made before the model's static variables, and destroyed after them.
struct library {
    struct reserve {
        ~reserve()
        {
            __gnu_cxx::__freeres(); // or each load of the plug-in would leak it
        }
    } for_exceptions;
    std::ios_base::Init streams;
    gate shared;
    const std::streambuf *output = own_cout.rdbuf(), *errors = own_cerr.rdbuf();
    std::atomic<stand_ins *> of_all_threads{nullptr};
    bool ready = true;

    library()
    {
        std::set_terminate(on_terminate);
        own_cout.widen(' '); // fills a table, which threads would otherwise race to fill
    }
    ~library()
    {
        while (const stand_ins *first = of_all_threads) {
            of_all_threads = first->next;
            delete first;
        }
    }
} the_library __attribute__((init_priority(101)));

__thread stand_ins *mine;

void copy_format(const std::ostream &from, std::ostream &to)
{
    const bool redirected =
        from.rdbuf() != the_library.output && from.rdbuf() != the_library.errors;
    if (to.getloc() != from.getloc()) {
        // A locale allocates on its first number, and that memory must not be an LP's.
        const suspension outside;
        std::ostream first(&the_library.shared);
        first.imbue(from.getloc());
        first << 0;
        to.std::ios_base::imbue(from.getloc());
    }
    to.rdbuf(from.rdbuf());
    to.tie(redirected ? &the_library.shared.stream : nullptr);
    to.flags(from.flags());
    to.precision(from.precision());
    to.width(0);
    to.fill(from.fill());
}

// Each handler finds the format that setup left.
std::ostream *choose(std::ostream &own)
{
    if (!runtime_thread.lp)
        return &own;
    if (!runtime_unlogged.size) {
        const suspension outside;
        mine = new stand_ins;
        mine->next = the_library.of_all_threads.exchange(mine);
        runtime_unlogged = {mine, sizeof *mine};
    }
    if (!runtime_thread.has_streams) {
        runtime_thread.has_streams = true;
        copy_format(own_cout, mine->output);
        copy_format(own_cerr, mine->errors);
    }
    return &own == &own_cout ? &mine->output : &mine->errors;
}

} // namespace

// The C++ ABI has each use of an extern thread_local variable call its _ZTH function first.
#define STREAM(name)                                                                               \
    __thread std::ostream *chosen_##name __asm__("_ZNSt11ebb_streams4" #name "E");                 \
    void choose_##name() __asm__("_ZTHNSt11ebb_streams4" #name "E");                               \
    void choose_##name()                                                                           \
    {                                                                                              \
        chosen_##name = choose(own_##name);                                                        \
    }
STREAM(cout)
STREAM(cerr)
STREAM(clog)

WRAP_SYMBOL(void, init, "_ZNSt9basic_iosIcSt11char_traitsIcEE4initEPSt15basic_streambufIcS1_E",
            std::ios *stream, std::streambuf *buffer)
{
    real_init(stream, buffer);
    if (the_library.ready && !runtime_thread.lp)
        stream->tie(&the_library.shared.stream);
}

// Without stdio, std::cout would have a buffer that all events share.
WRAP_SYMBOL(bool, sync_with_stdio, "_ZNSt8ios_base15sync_with_stdioEb", bool)
{
    return true;
}

// A function's static variable is made once, by whichever event comes first, and belongs to no LP.
WRAP(int, __cxa_guard_acquire, void *guard)
{
    const int first = real___cxa_guard_acquire(guard);
    if (first)
        runtime_suspend();
    return first;
}

WRAP(void, __cxa_guard_release, void *guard)
{
    real___cxa_guard_release(guard);
    __atomic_fetch_add(&ebb_this_runtime.statics_made, 1, __ATOMIC_RELAXED);
    runtime_resume();
}

WRAP(void, __cxa_guard_abort, void *guard)
{
    real___cxa_guard_abort(guard);
    runtime_resume();
}

// A destructor that waits for its thread's end would keep the plug-in loaded. Then it, and those of
// the static variables, would run after the LPs' memory has gone.
WRAP(int, __cxa_thread_atexit, void (*destroy)(void *), void *object, void *library)
{
    return runtime_thread.lp ? 0 : real___cxa_thread_atexit(destroy, object, library);
}
