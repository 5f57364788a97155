#include "net/simulated.h"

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

enum { STACK_BYTES = 256 << 10, TURNS_A_RANK_BEFORE_DEADLOCK = 100000 };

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
    uint64_t ticks;
    uint64_t stamina; /* how many polls it makes in a turn, on average; ranks differ in speed */
    bool finished;
};

struct network {
    struct member *members;
    struct coroutine dealer; /* picks who runs next */
    uint64_t dice;
    uint64_t rests_since_a_send;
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
    switch_to(&member->coroutine, &member->network->dealer);
}

static void send_packet(struct transport *transport, struct packet *packet)
{
    struct network *network = ((struct member *)transport)->network;
    struct member *receiver = &network->members[packet->peer];
    packet->peer = transport->rank;
    delay_line_push(&receiver->arriving, packet);
    network->rests_since_a_send = 0;
}

static struct packet *receive_packet(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    if (!hash_roll(&member->network->dice, member->stamina))
        end_turn(member);
    return delay_line_pop(&member->arriving);
}

static void rest(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    if (++member->network->rests_since_a_send >
        (uint64_t)transport->ranks * TURNS_A_RANK_BEFORE_DEADLOCK) {
        fprintf(stderr, "ebb: the simulated ranks are deadlocked\n");
        abort();
    }
    end_turn(member);
}

static uint64_t ticks(struct transport *transport)
{
    struct member *member = (struct member *)transport;
    return member->ticks += hash_roll(&member->network->dice, 10000);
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
    FINISH_SWITCH(NULL, &network->dealer.stack, &network->dealer.stack_size);
    network->rank_main(&member->transport, network->context);
    member->finished = true;
    START_SWITCH(NULL, network->dealer.stack, network->dealer.stack_size);
    jump_to(&network->dealer);
}

static void member_init(struct member *member, struct network *network, int rank, int ranks)
{
    void *stack = pages_map(STACK_BYTES);
    *member = (struct member){
        .transport = {.rank = rank,
                      .ranks = ranks,
                      .ranks_on_host = ranks,
                      .send = send_packet,
                      .receive = receive_packet,
                      .rest = rest,
                      .ticks = ticks,
                      .close = close_transport},
        .network = network,
        .coroutine = {.stack = stack, .stack_size = STACK_BYTES},
        .stamina = UINT64_C(2) << hash_roll(&network->dice, 5),
    };
    delay_line_init(&member->arriving, hash_roll(&network->dice, UINT64_MAX));

    ucontext_t *context = &member->coroutine.context;
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    const uint64_t address = (uintptr_t)member;
    makecontext(context, (void (*)(void))member_main, 2, (unsigned)(address >> 32),
                (unsigned)address);
}

void simulated_run(int ranks, uint64_t seed,
                   void (*rank_main)(struct transport *transport, void *context), void *context)
{
    struct network network = {.dice = hash_word(seed), .rank_main = rank_main, .context = context};
    network.members = must_allocate_zeroed((size_t)ranks, sizeof *network.members);
    for (int rank = 0; rank < ranks; rank++)
        member_init(&network.members[rank], &network, rank, ranks);

    for (int running = ranks; running;) {
        struct member *member = &network.members[hash_roll(&network.dice, (uint64_t)ranks)];
        if (member->finished)
            continue;
        switch_to(&network.dealer, &member->coroutine);
        running -= member->finished;
    }

    for (int rank = 0; rank < ranks; rank++) {
        struct member *member = &network.members[rank];
        if (member->arriving.occupied) {
            fprintf(stderr, "ebb: simulated rank %d ended with a packet on its way\n", rank);
            abort();
        }
        ASAN_UNPOISON_MEMORY_REGION(member->coroutine.stack, STACK_BYTES);
        pages_unmap((void *)member->coroutine.stack, STACK_BYTES);
    }
    free(network.members);
}

const struct delay_line *simulated_in_flight(const struct transport *transport)
{
    return &((const struct member *)transport)->arriving;
}
