#include "support/simulated_net.h"

#include "base/compiler.h"
#include "base/hash.h"
#include "base/memory.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#ifdef ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#define START_SWITCH __sanitizer_start_switch_fiber
#define FINISH_SWITCH __sanitizer_finish_switch_fiber
#else
#define START_SWITCH(save, stack, size) ((void)(save))
#define FINISH_SWITCH(saved, stack, size) ((void)(saved))
#define ASAN_UNPOISON_MEMORY_REGION(block, size) ((void)0)
#endif

enum { STACK_BYTES = 256 << 10 };

/* What a timed run charges, in ticks: about the cycles of shared memory, and of TCP. */
enum {
    TICKS_A_POLL = 300,
    TICKS_TO_SEND_WITHIN_HOST = 300,
    TICKS_TO_ARRIVE_WITHIN_HOST = 500,
    TICKS_TO_SEND_BETWEEN_HOSTS = 5000,
    TICKS_TO_ARRIVE_BETWEEN_HOSTS = 20000,
};

struct timed_packet {
    struct timed_packet *next; /* is due no earlier */
    struct packet *packet;
    uint64_t due;
};

static struct {
    bool on;
    struct member *running;
    uint64_t elapsed;
} timing;

/* A context starts it; after that it switches by the compiler's own longjmp, which makes no
 * system call and which no sanitizer intercepts. */
struct coroutine {
    bool started;
    ucontext_t context;
    void *resume[5];
    const void *stack;
    size_t stack_size;
    void *fake_stack; /* the address sanitizer's */
};

struct member {
    struct transport transport;
    struct network *network;
    struct coroutine coroutine;
    struct delay_line arriving;
    struct timed_packet *timed_arriving;
    uint64_t ticks;
    uint64_t
        polls_per_turn; /* how many polls it makes in a turn, on average; ranks differ in speed */
    bool finished, asleep;
    bool woken; /* since it last rested */
};

struct network {
    struct member *members;
    struct member **awake; /* but for the one that runs; in a timed run, a heap by their clocks */
    size_t awake_count;
    struct coroutine dispatcher; /* picks who runs next */
    uint64_t rng;
    void (*rank_main)(struct transport *transport, void *context);
    void *context;
};

static NOINLINE __attribute__((no_sanitize_address)) void jump_to(struct coroutine *to)
{
    if (to->started)
        __builtin_longjmp(to->resume, 1);
    setcontext(&to->context);
}

static void switch_to(struct coroutine *from, struct coroutine *to)
{
    from->started = true;
    if (!__builtin_setjmp(from->resume)) {
        START_SWITCH(&from->fake_stack, to->stack, to->stack_size);
        jump_to(to);
    }
    FINISH_SWITCH(from->fake_stack, NULL, NULL);
}

static void end_turn(struct member *member)
{
    switch_to(&member->coroutine, &member->network->dispatcher);
}

static void add_awake(struct member *member)
{
    struct member **awake = member->network->awake;
    size_t hole = member->network->awake_count++;
    for (; timing.on && hole && member->ticks < awake[(hole - 1) / 2]->ticks; hole = (hole - 1) / 2)
        awake[hole] = awake[(hole - 1) / 2];
    awake[hole] = member;
}

static void wake_member(struct member *member)
{
    if (member->asleep && timing.on)
        member->ticks = MAX(member->ticks, timing.running->ticks);
    if (member->asleep)
        add_awake(member);
    member->asleep = false;
    member->woken = true;
}

static void send_timed(struct member *sender, struct member *receiver, struct packet *packet)
{
    const bool near = sender->transport.topology.own.host == receiver->transport.topology.own.host;
    sender->ticks += near ? TICKS_TO_SEND_WITHIN_HOST : TICKS_TO_SEND_BETWEEN_HOSTS;
    const uint64_t due =
        sender->ticks + (near ? TICKS_TO_ARRIVE_WITHIN_HOST : TICKS_TO_ARRIVE_BETWEEN_HOSTS);
    struct timed_packet **link = &receiver->timed_arriving, *timed = must_allocate(sizeof *timed);
    while (*link && (*link)->due <= due)
        link = &(*link)->next;
    *timed = (struct timed_packet){*link, packet, due};
    *link = timed;
}

/* When its turn comes again no clock is behind its own, so all that is due has been sent. */
static struct packet *receive_timed(struct member *member)
{
    member->ticks += TICKS_A_POLL;
    end_turn(member);
    struct timed_packet *first = member->timed_arriving;
    if (!first || first->due > member->ticks)
        return NULL;
    struct packet *packet = first->packet;
    member->timed_arriving = first->next;
    free(first);
    return packet;
}

static bool has_arriving(const struct member *member)
{
    return member->arriving.occupied || member->timed_arriving;
}

static void send_packet(struct transport *transport, struct packet *packet)
{
    struct network *network = ((struct member *)transport)->network;
    struct member *receiver = &network->members[packet->peer];
    packet->peer = transport->rank;
    if (timing.on)
        send_timed((struct member *)transport, receiver, packet);
    else
        delay_line_push(&receiver->arriving, packet);
    wake_member(receiver);
}

static struct packet *receive_packet(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    if (timing.on)
        return receive_timed(member);
    if (!hash_roll(&member->network->rng, member->polls_per_turn))
        end_turn(member);
    return delay_line_pop(&member->arriving);
}

/* It sleeps as soon as it may, and with no time limit, so that a lost wake-up is a deadlock. */
static void backoff(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    member->asleep = transport->empty_polls > 1 && !member->woken && !has_arriving(member);
    member->woken = false;
    /* Or hundreds of waiting ranks would take all of a test's time with their polls. */
    member->ticks += timing.on ? (uint64_t)transport->ranks * TICKS_A_POLL / 16 : 0;
    end_turn(member);
}

static void wake(struct transport *transport, int local_rank)
{
    wake_member((struct member *)transport - transport->topology.own.local_rank + local_rank);
}

static uint64_t ticks(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    return member->ticks += timing.on ? 1 : hash_roll(&member->network->rng, 10000);
}

static void close_transport(struct transport *transport)
{
    (void)transport;
}

/* makecontext passes only ints, so the pointer comes in halves. */
static void member_main(unsigned high, unsigned low)
{
    const uintptr_t address = (uintptr_t)((uint64_t)high << 32 | low);
    struct member *member;
    memcpy(&member, &address, sizeof address);
    struct network *network = member->network;
    FINISH_SWITCH(NULL, &network->dispatcher.stack, &network->dispatcher.stack_size);
    network->rank_main(&member->transport, network->context);
    member->finished = true;
    START_SWITCH(NULL, network->dispatcher.stack, network->dispatcher.stack_size);
    jump_to(&network->dispatcher);
}

static void member_init(struct member *member, struct network *network, int rank, int ranks,
                        int span)
{
    const struct location location = {rank / span, rank % span};
    const int on_host = MIN(span, ranks - location.host * span);
    void *stack = pages_map(STACK_BYTES);
    *member = (struct member){
        .transport = {.rank = rank,
                      .ranks = ranks,
                      .topology = {.hosts = (ranks + span - 1) / span,
                                   .own = location,
                                   .ranks_on_host = on_host,
                                   .cores = on_host,
                                   .span = span},
                      .host_reduce = location.local_rank ? member[-1].transport.host_reduce
                                                         : pages_map(host_reduce_bytes(on_host)),
                      .send = send_packet,
                      .receive = receive_packet,
                      .idle_ticks_before_sleep = 100000,
                      .backoff = backoff,
                      .wake = wake,
                      .ticks = ticks,
                      .close = close_transport},
        .network = network,
        .coroutine = {.stack = stack, .stack_size = STACK_BYTES},
        .polls_per_turn = UINT64_C(2) << hash_roll(&network->rng, 5),
    };
    delay_line_init(&member->arriving, hash_roll(&network->rng, UINT64_MAX));

    ucontext_t *context = &member->coroutine.context;
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    const uint64_t address = (uintptr_t)member;
    makecontext(context, (void (*)(void))member_main, 2, (unsigned)(address >> 32),
                (unsigned)address);
}

static struct member *take_next(struct network *network)
{
    struct member **awake = network->awake;
    size_t hole = timing.on ? 0 : hash_roll(&network->rng, network->awake_count);
    struct member *next = awake[hole], *last = awake[--network->awake_count];
    for (size_t child; timing.on && (child = 2 * hole + 1) < network->awake_count; hole = child) {
        child += child + 1 < network->awake_count && awake[child + 1]->ticks < awake[child]->ticks;
        if (last->ticks <= awake[child]->ticks)
            break;
        awake[hole] = awake[child];
    }
    awake[hole] = last;
    return next;
}

void simulated_run_on_hosts(int ranks, int ranks_a_host, uint64_t seed,
                            void (*rank_main)(struct transport *transport, void *context),
                            void *context)
{
    struct network network = {.rng = hash_word(seed), .rank_main = rank_main, .context = context};
    network.members = must_allocate_zeroed((size_t)ranks, sizeof *network.members);
    network.awake = must_allocate((size_t)ranks * sizeof(struct member *));
    for (int rank = 0; rank < ranks; rank++) {
        member_init(&network.members[rank], &network, rank, ranks, MIN(ranks_a_host, ranks));
        add_awake(&network.members[rank]);
    }

    timing.elapsed = 0;
    while (network.awake_count) {
        struct member *member = take_next(&network);
        timing.running = member;
        switch_to(&network.dispatcher, &member->coroutine);
        timing.elapsed = MAX(timing.elapsed, member->ticks);
        if (!member->finished && !member->asleep)
            add_awake(member);
    }

    for (int rank = 0; rank < ranks; rank++) {
        struct member *member = &network.members[rank];
        if (!member->finished || has_arriving(member)) {
            fprintf(stderr, "ebb: simulated rank %d %s\n", rank,
                    member->finished ? "ended with a packet on its way" : "is deadlocked");
            abort();
        }
        if (!member->transport.topology.own.local_rank)
            pages_unmap(member->transport.host_reduce,
                        host_reduce_bytes(member->transport.topology.ranks_on_host));
        ASAN_UNPOISON_MEMORY_REGION(member->coroutine.stack, STACK_BYTES);
        pages_unmap((void *)member->coroutine.stack, STACK_BYTES);
    }
    free(network.awake);
    free(network.members);
}

void simulated_run(int ranks, uint64_t seed,
                   void (*rank_main)(struct transport *transport, void *context), void *context)
{
    const int ranks_a_host = seed % 2 ? ranks : 1 + (int)(hash_word(seed) % (uint64_t)ranks);
    simulated_run_on_hosts(ranks, ranks_a_host, seed, rank_main, context);
}

void simulated_keep_time(void)
{
    timing.on = true;
}

void simulated_spend(uint64_t ticks)
{
    timing.running->ticks += ticks;
}

uint64_t simulated_elapsed(void)
{
    return timing.elapsed;
}

const struct delay_line *simulated_in_flight(const struct transport *transport)
{
    return &((const struct member *)transport)->arriving;
}
