#include "cli/faults.h"

#include "base/memory.h"
#include "services/guard.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

/* The watchdog ticks in a thread's processor time, so it wakes no handler that sleeps. */
enum {
    TICK_NANOSECONDS = 10000000,
    FEWEST_TICKS_OF_A_LOOP = 3,
    TICKS_BEFORE_A_NOTICE = 100,
    SIGNAL_STACK_BYTES = 128 << 10
};

static const struct fault {
    int signal;
    const char *words;
} FAULTS[] = {{SIGSEGV, "a segmentation fault"},
              {SIGBUS, "a bus error"},
              {SIGFPE, "an arithmetic fault, such as a division by zero"},
              {SIGILL, "an illegal instruction"},
              {SIGTRAP, "a trap"},
              {SIGABRT, "an abort"}};

static ebb_sim *watched;
static struct sigaction earlier[COUNT_OF(FAULTS)];
static _Atomic unsigned longest_safe_event; /* in ticks */
static _Atomic bool has_explained_abort, has_named_loop;
static _Thread_local struct pe *pe_of_thread;
static _Thread_local int signal_in_hand;

static ebb_lp *running_lp(void)
{
    struct pe *pe = pe_of_thread && pe_of_thread->running.key ? pe_of_thread : NULL;
    return pe && watched ? &pe->running : NULL;
}

static void say(const char *text)
{
    if (write(STDERR_FILENO, text, strlen(text)) < 0)
        return;
}

static const char *advice_for(const ebb_lp *lp)
{
    if (lp->handler == HANDLER_REVERSE || lp->handler == HANDLER_COAST)
        return "An event was being undone; --sync=check finds handlers that cannot be";
    if (!lp->record && watched->run.settings.scheduler->undoes)
        return "The event was not speculative. Run the model on one rank under gdb; if it works "
               "there, try --sync=check";
    if (!lp->record)
        return "The event was not speculative; run the same command under gdb to find the line";
    if (lp_table_type(&lp->pe->lp_table, lp->data)->declared.reverse)
        return "The event was speculative, so its state may be one that never really happens, and "
               "a reverse handler cannot undo half an event. Test for that state and call "
               "ebb_fail, or leave the reverse handler out, or use --sync=conservative";
    return "The event was speculative, and has damaged the heap; build the model with 'ebb build', "
           "or use ebb_alloc";
}

/* Takes no memory, since the heap may be what is broken. */
static void describe(int signal)
{
    static const char *const handlers[] = {
        [HANDLER_FORWARD] = "forward", [HANDLER_VISIT] = "init or visit",
        [HANDLER_COAST] = "forward",   [HANDLER_REVERSE] = "reverse",
        [HANDLER_COMMIT] = "commit",   [HANDLER_FINISH] = "finish",
        [HANDLER_PACK] = "pack",       [HANDLER_UNPACK] = "unpack"};
    const struct fault *fault = FAULTS;
    while (fault->signal != signal)
        fault++;
    const ebb_lp *lp = running_lp();
    char text[1024];
    if (lp) {
        const char *type = lp_table_type(&lp->pe->lp_table, lp->data)->declared.name;
        snprintf(text, sizeof text,
                 "ebb: %.200s%sLP %" PRIu64
                 " at time %.15g: %s in its %s handler, on rank %d. %s\n",
                 type, *type ? " " : "", ebb_self(lp), lp->now, fault->words, handlers[lp->handler],
                 lp->pe->net->rank, advice_for(lp));
    } else {
        snprintf(text, sizeof text,
                 "ebb: %s outside the handlers of LPs; run the same command under gdb\n",
                 fault->words);
    }
    say(text);
}

static void die(int signal)
{
    describe(signal);
    sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    raise(signal);
}

static void on_stuck_heap(int signal)
{
    (void)signal;
    die(signal_in_hand ? signal_in_hand : SIGABRT);
}

/* A fault within the system's allocator leaves its lock taken, and the run would hang later. */
static void make_sure_of_heap(void)
{
    struct sigaction before;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_stuck_heap}, &before);
    alarm(5);
    void *volatile block = malloc(BUFSIZ);
    free(block);
    alarm(0);
    sigaction(SIGALRM, &before, NULL);
}

static void on_fault(int signal, siginfo_t *details, void *context)
{
    (void)context;
    ebb_lp *lp = running_lp();
    const bool sent_by_another = details->si_code <= 0 && details->si_pid != getpid();
    if (sent_by_another) {
        sigaction(signal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        raise(signal);
    } else if (!lp || !guard_can_undo(lp) || signal_in_hand) {
        die(signal);
    } else {
        signal_in_hand = signal;
        if (!lp->pe->services->plug_in.runtime)
            make_sure_of_heap();
        if (signal == SIGABRT && !atomic_exchange(&has_explained_abort, true))
            say("ebb: a speculative event aborted; it is undone, and the run goes on\n");
        signal_in_hand = 0;
        guard_retry_when_safe(lp);
    }
}

static uintptr_t program_counter(const ucontext_t *context)
{
#if defined(__x86_64__)
    return (uintptr_t)context->uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
    return context->uc_mcontext.pc;
#elif defined(__powerpc64__)
    return context->uc_mcontext.regs->nip;
#else
    return (void)context, 0;
#endif
}

/* It may be only slow, so the run goes on. */
static void name_loop(const ebb_lp *lp)
{
    const ebb_lp_type *type = &lp_table_type(&lp->pe->lp_table, lp->data)->declared;
    char text[1024];
    snprintf(text, sizeof text,
             "ebb: warning: %.200s%sLP %" PRIu64 " at time %.15g: a speculative event may be in an "
             "endless loop, on rank %d, and ebb cannot undo half of it. Test for the state that "
             "never really happens and call ebb_fail, or %s, or use --sync=conservative\n",
             type->name, *type->name ? " " : "", ebb_self(lp), lp->now, lp->pe->net->rank,
             type->reverse ? "leave the reverse handler out"
                           : "build the model with 'ebb build' so that it has a write log");
    say(text);
}

/* A speculative event that takes far longer than any safe one is taken for an endless loop. If it
 * was only slow, it costs a second try, and raises the limit. It is left only from the model's own
 * code, since the kernel or the C library may be amid a change. */
static void on_tick(int signal, siginfo_t *details, void *context)
{
    (void)signal;
    ebb_lp *lp = running_lp();
    if (!lp || lp->handler != HANDLER_FORWARD)
        return;
    const struct plug_in_facts *model = &lp->pe->services->plug_in;
    const bool is_in_model = program_counter(context) - model->code < model->code_size;
    /* A handler with no guard leaves no sign of whether it is still running. */
    if (lp->guard ? !lp->thread->lp : !is_in_model)
        return;
    /* On a busy machine several ticks come as one. Before the first, other events were running. */
    lp->call.watchdog_ticks += 1 + (lp->call.watchdog_ticks ? (unsigned)details->si_overrun : 0);
    const unsigned ticks = lp->call.watchdog_ticks, allowed = 4 * longest_safe_event;
    const bool can_leave = guard_can_undo(lp) && lp->call.can_be_left_anywhere;
    if (!lp->record)
        longest_safe_event = MAX(longest_safe_event, ticks);
    else if (can_leave && is_in_model && ticks >= FEWEST_TICKS_OF_A_LOOP + allowed)
        guard_retry_when_safe(lp);
    else if (!can_leave && ticks >= TICKS_BEFORE_A_NOTICE + allowed &&
             !atomic_exchange(&has_named_loop, true))
        name_loop(lp);
}

static void watch_thread(struct pe *pe)
{
    static _Thread_local bool is_prepared;
    pe_of_thread = pe;
    if (is_prepared)
        return;
    is_prepared = true;
    /* A recursion without end leaves no room on the thread's own stack. */
    stack_t stack;
    if (!sigaltstack(NULL, &stack) && stack.ss_flags & SS_DISABLE)
        sigaltstack(
            &(stack_t){.ss_sp = pages_map(SIGNAL_STACK_BYTES), .ss_size = SIGNAL_STACK_BYTES},
            NULL);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGVTALRM};
    event._sigev_un._tid = (pid_t)syscall(SYS_gettid);
    timer_t timer;
    const struct timespec tick = {0, TICK_NANOSECONDS};
    if (watched->run.settings.scheduler->speculates && pe->services->plug_in.code_size &&
        !timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer))
        timer_settime(timer, 0, &(struct itimerspec){tick, tick}, NULL);
}

void faults_catch(ebb_sim *sim)
{
    watched = sim;
    /* A handler that jumps away must find its signal unblocked. */
    struct sigaction action = {.sa_sigaction = on_fault,
                               .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK | SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(FAULTS); i++)
        sigaction(FAULTS[i].signal, &action, &earlier[i]);
    action.sa_sigaction = on_tick;
    sigaction(SIGVTALRM, &action, NULL);
    sim->run.on_thread = watch_thread;
    watch_thread(&sim->run.pe);
}

void faults_release(void)
{
    for (size_t i = 0; watched && i < COUNT_OF(FAULTS); i++)
        sigaction(FAULTS[i].signal, &earlier[i], NULL);
    watched = NULL;
    pe_of_thread = NULL;
}
