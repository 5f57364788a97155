/* The mailboxes of one host, with threads for ranks, so that they really race.
 * `make sanitize-threads` runs these too. */
#include "base/hash.h"
#include "base/memory.h"
#include "net/shm_transport.h"
#include "support/test.h"

#include <pthread.h>

enum { RANKS = 4, PACKETS_A_PAIR = 1500 };

struct rank {
    struct transport transport;
    struct shm_transport shm_transport;
    int received[RANKS];
    int backlogs;
};

/* Mostly small, some empty, and some larger than a whole ring. */
static size_t size_of(int from, int to, int number)
{
    const uint64_t rng = hash_pair((uint64_t)from * RANKS + (uint64_t)to, (uint64_t)number);
    return (rng >> 8) % (rng % 200 ? rng % 2 ? 9 : 2 * PACKET_BYTES : 3 * RING_BYTES);
}

static unsigned char byte_of(int from, int number, size_t offset)
{
    return (unsigned char)((size_t)(from + 7 * number) + offset + offset / 251);
}

static bool take_one(struct rank *own)
{
    struct packet *packet = shm_transport_receive(&own->shm_transport);
    if (!packet)
        return false;
    const int from = packet->peer, number = own->received[from]++;
    EXPECT(packet->size == size_of(from, own->transport.rank, number) &&
               (int)packet->kind == number % PACKET_KINDS,
           "packet %d from rank %d has another size or kind", number, from);
    for (size_t i = 0; i < packet->size; i++)
        EXPECT(packet->bytes[i] == byte_of(from, number, i), "packet %d from rank %d is damaged",
               number, from);
    free(packet);
    return true;
}

static void *exchange(void *context)
{
    struct rank *own = context;
    const int rank = own->transport.rank;
    int awaited = (RANKS - 1) * PACKETS_A_PAIR;
    for (int i = 0; i < (RANKS - 1) * PACKETS_A_PAIR; i++) {
        const int to = (rank + 1 + i % (RANKS - 1)) % RANKS, number = i / (RANKS - 1);
        const size_t size = size_of(rank, to, number);
        struct packet *packet = packet_create(to, (enum packet_kind)(number % PACKET_KINDS), size);
        for (; packet->size < size; packet->size++)
            packet->bytes[packet->size] = byte_of(rank, number, packet->size);
        shm_transport_send(&own->shm_transport, packet);
        own->backlogs += own->transport.has_backlog;
        awaited -= take_one(own);
    }
    while (awaited || own->transport.has_backlog) {
        own->transport.empty_polls++;
        shm_transport_backoff(&own->shm_transport);
        while (take_one(own))
            awaited--;
    }
    return NULL;
}

TEST(packets_of_any_size_arrive_whole_and_in_order_through_full_rings)
{
    struct mailbox *mailboxes = pages_map(RANKS * sizeof *mailboxes);
    struct rank ranks[RANKS];
    pthread_t threads[RANKS];
    for (int rank = 0; rank < RANKS; rank++) {
        const struct topology topology = {
            .hosts = 1, .own.local_rank = rank, .ranks_on_host = RANKS, .span = RANKS};
        ranks[rank] = (struct rank){
            .transport = {.rank = rank, .ranks = RANKS, .topology = topology},
            .shm_transport = {.transport = &ranks[rank].transport, .mailboxes = mailboxes}};
        ck_assert(!pthread_create(&threads[rank], NULL, exchange, &ranks[rank]));
    }
    for (int rank = 0; rank < RANKS; rank++) {
        pthread_join(threads[rank], NULL);
        ck_assert_int_gt(ranks[rank].backlogs, 0);
        ck_assert_uint_eq(ranks[rank].transport.unsent_bytes, 0);
        shm_transport_close(&ranks[rank].shm_transport);
    }
    pages_unmap(mailboxes, RANKS * sizeof *mailboxes);
}

struct rally {
    struct doorbell doorbells[2];
    _Atomic int strokes, players;
};

/* It waits far longer than a test may take, so a lost ring fails the test. */
static void *play(void *context)
{
    struct rally *rally = context;
    const int own = rally->players++;
    for (int stroke = own; stroke < 20000; stroke += 2) {
        for (doorbell_arm(&rally->doorbells[own]); rally->strokes != stroke;
             doorbell_arm(&rally->doorbells[own]))
            doorbell_wait(&rally->doorbells[own], 1e6);
        rally->strokes++;
        doorbell_ring(&rally->doorbells[!own]);
    }
    return NULL;
}

TEST(no_ring_of_a_doorbell_is_lost)
{
    struct rally rally = {0};
    pthread_t other;
    ck_assert(!pthread_create(&other, NULL, play, &rally));
    play(&rally);
    pthread_join(other, NULL);
    ck_assert_int_eq(rally.strokes, 20000);
}
