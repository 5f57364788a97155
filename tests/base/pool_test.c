#include "base/hash.h"
#include "base/host.h"
#include "base/memory.h"
#include "base/pool.h"
#include "support/test.h"

TEST(pool_blocks_never_overlap_and_all_come_back)
{
    enum { BLOCKS = 500 };
    struct pool pool = {0};
    unsigned char *blocks[BLOCKS] = {0};
    size_t sizes[BLOCKS] = {0};
    uint64_t rng = 1;
    for (int step = 0; step < 30000; step++) {
        const size_t i = hash_roll(&rng, BLOCKS);
        for (size_t byte = 0; byte < sizes[i]; byte++)
            EXPECT(blocks[i][byte] == i % 251, "block %zu was overwritten", i);
        const size_t size = hash_roll(&rng, UINT64_C(2) << hash_roll(&rng, 14));
        blocks[i] = pool_resize(&pool, blocks[i], sizes[i], size);
        for (size_t byte = 0; byte < MIN(size, sizes[i]); byte++)
            EXPECT(blocks[i][byte] == i % 251, "resizing lost the contents");
        const size_t alignment = size % CACHE_LINE || size > POOL_MEDIUM ? 16 : CACHE_LINE;
        EXPECT((uintptr_t)blocks[i] % alignment == 0, "%zu bytes are not aligned", size);
        if ((sizes[i] = size))
            memset(blocks[i], (int)(i % 251), size);
    }
    ck_assert_uint_gt(pool.used, 0);
    for (size_t i = 0; i < BLOCKS; i++)
        pool_free(&pool, blocks[i], sizes[i]);
    ck_assert_uint_eq(pool.used, 0);
    pool_destroy(&pool);
}

struct held {
    uint64_t *words;
    size_t size;
};

/* Every word holds its own address, so a block that another has overlapped shows it. */
static void replace(struct pool *pool, struct held *held, size_t size)
{
    for (size_t i = 0; i < held->size / 8; i++)
        EXPECT(held->words[i] == (uintptr_t)&held->words[i], "a block was overwritten");
    pool_free(pool, held->words, held->size);
    *held = (struct held){size ? pool_allocate(pool, size) : NULL, size};
    const size_t alignment = size % CACHE_LINE || size > POOL_MEDIUM ? 16 : CACHE_LINE;
    EXPECT((uintptr_t)held->words % alignment == 0, "%zu bytes are not aligned", size);
    for (size_t i = 0; i < size / 8; i++)
        held->words[i] = (uintptr_t)&held->words[i];
}

enum { LIVE = 24 << 20 };

/* Each phase frees the last one's blocks, but for one in `survivors`, and fills LIVE bytes anew. */
static const struct {
    size_t sizes[8], survivors;
} PHASES[] = {
    {{64, 80, 96, 128, 240, 512, 1024, 4096}, SIZE_MAX},
    {{4096, 2304, 1280, 768, 256, 192, 112, 48}, SIZE_MAX},
    {{512, 64, 768, 96, 1024, 128, 256, 80}, 100},
    {{256, 8192, 128, 20000, 2048, 65536, 64, 5000}, SIZE_MAX},
};

static void run_phases(struct pool *pool, const size_t sizes[8], size_t survivors)
{
    struct held *kept = NULL;
    size_t kept_count = 0;
    uint64_t rng = 4;
    for (size_t phase = 0; phase < 8; phase++) {
        const size_t size = sizes[phase];
        /* The blocks of a phase are chained by their first words, to keep the test's own share of
         * memory small. */
        void **chain = NULL;
        for (size_t bytes = 0; bytes < LIVE; bytes += size) {
            if (hash_roll(&rng, survivors) == 0) {
                kept = array_grow(kept, kept_count, sizeof *kept);
                kept[kept_count] = (struct held){0};
                replace(pool, &kept[kept_count++], size);
            }
            void **block = memset(pool_allocate(pool, size), 1, size);
            *block = chain;
            chain = block;
        }
        /* This keeps malloc from giving back the end of its heap by itself. */
        kept = array_grow(kept, kept_count, sizeof *kept);
        kept[kept_count] = (struct held){0};
        replace(pool, &kept[kept_count++], size);
        for (void **block; (block = chain); pool_free(pool, block, size))
            chain = *block;
    }
    while (kept_count)
        replace(pool, &kept[--kept_count], 0);
    free(kept);
}

TEST_EACH(freed_memory_serves_other_sizes, COUNT_OF(PHASES))
{
    const size_t before = host_peak_memory();
    struct pool pool = {0};
    run_phases(&pool, PHASES[_i].sizes, PHASES[_i].survivors);
    const double growth = (double)(host_peak_memory() - before) / LIVE;
    ck_assert_uint_eq(pool.used, 0);
    ck_assert_int_eq(pool.large, 0);
    pool_destroy(&pool);
#ifdef ADDRESS_SANITIZER
    (void)growth; /* the sanitizer holds on to what is freed */
#else
    EXPECT(growth < 1.5, "%.2f times the live bytes were resident", growth);
#endif
}

TEST(blocks_stay_whole_while_their_sizes_drift)
{
    enum { BLOCKS = 4000, ROUNDS = 60 };
    struct pool pool = {0};
    struct held *held = must_allocate_zeroed(BLOCKS, sizeof *held);
    uint64_t rng = 5;
    for (size_t round = 0; round < ROUNDS; round++) {
        const size_t usual = 8 * (1 + hash_roll(&rng, 700));
        for (size_t i = 0; i < BLOCKS; i++)
            if (hash_roll(&rng, 50))
                replace(&pool, &held[i], i % 64 ? usual : 8 * hash_roll(&rng, 40));
    }
    for (size_t i = 0; i < BLOCKS; i++)
        replace(&pool, &held[i], 0);
    ck_assert_uint_eq(pool.used, 0);
    free(held);
    pool_destroy(&pool);
}

TEST(a_freed_block_can_be_read_after_its_page_has_gone_back)
{
    enum { BLOCKS = 8192, SIZE = 1024, LARGE = 64 << 20 };
    struct pool pool = {0};
    struct pool_block **blocks = must_allocate(BLOCKS * sizeof(void *));
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = memset(pool_allocate(&pool, SIZE), 1, SIZE);
    for (size_t i = 0; i < BLOCKS; i++)
        pool_free(&pool, blocks[i], SIZE);
    pool_free(&pool, pool_allocate(&pool, LARGE), LARGE);
    size_t zeroed = 0;
    for (size_t i = 0; i < BLOCKS; i++)
        zeroed += !pool_next_free(blocks[i] + 10);
    ck_assert_uint_gt(zeroed, BLOCKS * 9 / 10);
    free(blocks);
    pool_destroy(&pool);
}

TEST(a_large_block_is_used_again_and_one_size_gives_way_to_the_next)
{
    struct pool pool = {0};
    for (size_t size = POOL_MEDIUM + 32; size < (size_t)8 * POOL_MEDIUM; size *= 2) {
        void *first = pool_allocate(&pool, size);
        pool_free(&pool, first, size);
        ck_assert_uint_eq(pool.used, 0);
        ck_assert_uint_eq(pool.recent_bytes, size);
        ck_assert_ptr_eq(pool_allocate(&pool, size), first);
        pool_free(&pool, first, size);
    }
    pool_destroy(&pool);
}
