/* A manifest whose checksum is right can still hold what no ebb would write. */
#include "checkpoint/block_file.h"
#include "support/program.h"

/* Puts `bytes` at `offset` from the first `landmark` in the manifest of a real checkpoint. */
static struct outcome resume_forged(const char *landmark, ptrdiff_t offset, const void *bytes,
                                    size_t size)
{
    shell_ok("$ebb traffic --grid=2 --end=40000 --output=text --checkpoint=saved");
    struct buffer block = {0};
    struct block_file file = block_file_open(scratch_path("saved/manifest"));
    ck_assert(block_file_read(&file, &block) && !block_file_close(&file));
    char *place = memmem(block.bytes, block.size, landmark, strlen(landmark) + 1);
    EXPECT(place, "the manifest holds no '%s'", landmark);
    memcpy(place + offset, bytes, size);
    file = block_file_create(scratch_path("saved/manifest"));
    block_file_write(&file, &block);
    ck_assert(!block_file_close(&file));
    buffer_destroy(&block);
    return shell("$ebb --resume=saved --end=50000");
}

/* From a tally's name to the words of its sum: past the name, the count, the extremes and flags. */
enum { PLACE_OF_SUM = 48, LENGTH_OF_SUM = 56, FIRST_DIGIT = 64 };

TEST_EACH(a_sum_that_would_overflow_is_damage, 4)
{
    const int64_t word = _i % 2 ? INT64_MAX : INT64_MIN;
    const struct outcome got =
        resume_forged("travel_time", _i / 2 ? PLACE_OF_SUM : LENGTH_OF_SUM, &word, 8);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, "saved/manifest: it is damaged");
}

TEST_EACH(a_digit_of_any_size_is_carried, 2)
{
    const int64_t digit = _i ? INT64_MAX : INT64_MIN;
    const struct outcome got = resume_forged("travel_time", FIRST_DIGIT, &digit, 8);
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.out, _i ? "mean_travel_time     2." : "mean_travel_time     -2.");
}

TEST(a_manifest_sets_no_option_but_those_that_a_checkpoint_keeps)
{
    const struct outcome got = resume_forged("seed", 0, "json", 4);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, "written with --json");
    ck_assert_str_eq(shell_ok("ls"), "saved\ntext\n");
}
