/* LPs with large states and heaps, and with no way to be undone. */
#include "kernel/handler.h"
#include "services/garbage.h"
#include "support/sim_run.h"
#include "support/simulated_net.h"

enum { LPS = 8, WORDS = 4096 };

static ebb_lp_type type;
static double lookahead;

static void set_up(ebb_sim *sim)
{
    ebb_add_lps(sim, &type, LPS);
    ebb_set_lookahead(sim, lookahead);
}

static const ebb_model MODEL = {EBB_INTERFACE, .name = "large", .end = 200, .setup = set_up};

static void hop(ebb_lp *lp, void *state)
{
    (void)state;
    const ebb_id to = ebb_below(lp, LPS);
    ebb_send(lp, to, lookahead + ebb_exponential(lp, 1), NULL, 0);
}

struct table {
    uint64_t commits, sum, *blocks[16], words[WORDS];
};

static void change_table(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    struct table *table = state;
    uint64_t **block = &table->blocks[ebb_below(lp, 16)];
    table->sum = 3 * table->sum + ++table->words[ebb_below(lp, WORDS)] + (*block ? **block : 0);
    ebb_free(lp, *block);
    *block = ebb_alloc(lp, (size_t)8 << ebb_below(lp, 12));
    **block += table->sum;
    hop(lp, state);
}

static void count_commit(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)message;
    ((struct table *)state)->commits++;
}

static void tally_table(ebb_lp *lp, void *state)
{
    ebb_tally(lp, "sum", (double)(((struct table *)state)->sum % 1000003));
    ebb_tally(lp, "commits", (double)((struct table *)state)->commits);
}

TEST_EACH(snapshots_last_through_safe_events_and_commit_handlers, 4)
{
    lookahead = _i % 2 ? 0.5 : 0;
    type = (ebb_lp_type){"table",
                         sizeof(struct table),
                         hop,
                         change_table,
                         .commit = _i / 2 ? count_commit : NULL,
                         .finish = tally_table};
    const struct sim_result expected = sim_run(&MODEL, 1, 0, "seed=1");
    uint64_t coasted = 0;
    for (uint64_t seed = 0; seed < 12; seed++) {
        const struct sim_result got = sim_run(&MODEL, 3, seed, "%s", sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        coasted += got.counts.coasted;
    }
    ck_assert_uint_gt(coasted, 100);
}

static void change_huge(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    ebb_tally(lp, "byte", ++((unsigned char *)state)[ebb_below(lp, 64) << 14]);
    hop(lp, state);
}

TEST(an_lp_whose_snapshot_would_not_fit_runs_only_safe_events)
{
    type = (ebb_lp_type){"huge", 1 << 20, hop, change_huge, .flat = false};
    const struct sim_result expected = sim_run(&MODEL, 1, 0, "memory=256K");
    const struct sim_result got = sim_run(&MODEL, 2, 1, "memory=256K sync=optimistic");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_le(got.most_memory, 256 << 10);
}

static uint64_t slow_events_coasted;

static void solve(ebb_lp *lp, void *state, void *message)
{
    slow_events_coasted += ebb_now(lp) >= 100 && lp->handler == HANDLER_COAST;
    simulated_spend(ebb_now(lp) < 100 ? 1000 : 100000000);
    change_table(lp, state, message);
}

/* Up to time 100, events are quick enough that a snapshot is meant to serve dozens. */
TEST(slow_events_are_not_run_again_for_a_rollback)
{
    simulated_keep_time();
    type = (ebb_lp_type){"solver", sizeof(struct table), hop, .forward = solve};
    const struct sim_result quick = sim_run(&MODEL, 2, 1, "sync=optimistic balance=off end=100");
    const struct sim_result all = sim_run(&MODEL, 2, 1, "sync=optimistic balance=off end=400");
    ck_assert_uint_gt(quick.counts.coasted, 0);
    ck_assert_uint_gt(all.counts.rollbacks, quick.counts.rollbacks + 50);
    ck_assert_uint_eq(slow_events_coasted, 0);
}

static uint64_t calls;

static void count_call(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    calls++;
    hop(lp, state);
}

TEST(an_irreversible_event_runs_exactly_once)
{
    static const char *const ways[] = {"chaos=1", "sync=check", "sync=racer threads=2",
                                       "sync=hybrid threads=2 chaos=2", "sync=optimistic"};
    type = (ebb_lp_type){"solver", 8, hop, count_call, .irreversible = true};
    const struct sim_result expected = sim_run(&MODEL, 1, 0, "seed=1");
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        calls = 0;
        const struct sim_result got = sim_run(&MODEL, 2, i, "%s", ways[i]);
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_uint_eq(calls, expected.counts.committed);
    }
}

static size_t block_size;

static void free_twice(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    void *block = ebb_alloc(lp, block_size);
    ebb_free(lp, block);
    ebb_free(lp, block);
}

TEST_EACH(a_second_free_is_an_error_at_any_size, 4)
{
    block_size = (size_t)16 << 7 * _i;
    type = (ebb_lp_type){"careless", 0, hop, .forward = free_twice};
    EXPECT_CONTAINS(sim_run(&MODEL, 1, 0, "seed=1").error, "or has freed already");
    EXPECT_CONTAINS(sim_run(&MODEL, 2, 1, "chaos=1").error, "or has freed already");
}

TEST(a_heap_stays_in_few_slabs_however_its_blocks_come_and_go)
{
    enum { BLOCKS = 4096 };
    static struct slot slots[BLOCKS];
    struct heap heap = {0};
    struct pool pool = {0};
    uint64_t rng = 1;
    for (size_t i = 0; i < 50 * BLOCKS; i++) {
        struct slot *slot = &slots[i < BLOCKS ? i : hash_roll(&rng, BLOCKS)];
        if (slot->slab) {
            heap_set_live(*slot, false);
            heap_release(*slot);
            heap_trim_slab(slot->slab, &pool);
        }
        *slot = heap_allocate(&heap, &pool, 24, 1);
    }
    ck_assert_uint_eq(heap.live_count, BLOCKS);
    ck_assert_uint_le(heap.slab_count, BLOCKS / 40);
    heap_destroy(&heap, &pool);
    ck_assert_uint_eq(pool.used, 0);
    pool_destroy(&pool);
}

static struct slot replace(struct heap *heap, struct pool *pool, struct slot old, size_t size)
{
    const struct slot slot = heap_allocate(heap, pool, size, 1);
    heap_set_live(old, false);
    heap_release(old);
    heap_trim_slab(old.slab, pool);
    return slot;
}

TEST(a_heap_takes_little_more_than_its_blocks)
{
    struct heap heap = {0};
    struct pool pool = {0};
    struct slot array = heap_allocate(&heap, &pool, 16, 1);
    for (size_t size = 32; size <= 20000; size += 16)
        array = replace(&heap, &pool, array, size);
    ck_assert_uint_lt(pool.used, 20000 + 128);
    size_t asked = 20000;
    for (size_t size = 100; size < 2000; asked += size, size += 100)
        heap_allocate(&heap, &pool, size, 1);
    ck_assert_uint_lt(pool.used, asked + asked / 5);
    heap_destroy(&heap, &pool);
    pool_destroy(&pool);
}

TEST(garbage_is_what_the_state_cannot_reach)
{
    struct heap heap = {0};
    struct pool pool = {0};
    struct slot slots[4];
    char **blocks[4];
    for (int i = 0; i < 4; i++) {
        slots[i] = heap_allocate(&heap, &pool, 200, i % 2 ? 64 : 1);
        blocks[i] = heap_open_block(slots[i], i % 2 ? 64 : 1);
        ck_assert(heap_find(blocks[i]).slab == slots[i].slab && heap_usable_size(blocks[i]) >= 200);
        slots[i].slab->flagged |= slots[i].bit;
    }
    /* The state reaches 0, and through the middle of it 1. The other two hold only each other. */
    blocks[0][3] = (char *)blocks[1] + 100;
    blocks[2][0] = (char *)blocks[3];
    blocks[3][0] = (char *)blocks[2];
    garbage_find(&heap, &blocks[0], sizeof blocks[0]);
    for (int i = 0; i < 4; i++)
        ck_assert_int_eq(!!(slots[i].slab->live & slots[i].bit), i < 2);
    heap_destroy(&heap, &pool);
    pool_destroy(&pool);
}
