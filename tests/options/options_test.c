#include "options/numbers.h"
#include "options/options.h"
#include "support/test.h"

TEST(numbers_are_read_as_people_write_them)
{
    int64_t integer;
    double real;
    ck_assert(parse_integer("1e6", &integer) && integer == 1000000);
    ck_assert(parse_integer("9223372036854775807", &integer) && integer == INT64_MAX);
    ck_assert(parse_bytes("512M", &integer) && integer == 512 << 20);
    ck_assert(parse_bytes("1.5 GiB", &integer) && integer == 3 << 29);
    ck_assert(parse_bytes("64kb", &integer) && integer == 65536);
    ck_assert(parse_seconds("1:30:05", &real) && real == 5405);
    ck_assert(parse_seconds("15m", &real) && real == 900);
    const char *const nonsense[] = {"", "x", "1x", "nan", "1e999", "1,5", "5:", "1:2:3:4", "1:75"};
    for (size_t i = 0; i < COUNT_OF(nonsense); i++)
        EXPECT(!parse_integer(nonsense[i], &integer) && !parse_real(nonsense[i], &real) &&
                   !parse_bytes(nonsense[i], &integer) && !parse_seconds(nonsense[i], &real),
               "'%s' was accepted", nonsense[i]);
    ck_assert(!parse_integer("1.5", &integer) && !parse_integer("9223372036854775808", &integer));
    ck_assert(!parse_bytes("1e9T", &integer) && !parse_bytes("inf", &integer));
}

static const struct {
    ebb_option option;
    const char *complaint;
} FLAWED[] = {
    {{"help", EBB_FLAG, .min = 0}, "taken"},
    {{"--n", EBB_INTEGER, .min = 0}, "dashes"},
    {{"n", EBB_CHOICE, .min = 0}, ".choices"},
    {{"n", EBB_INTEGER, "0", .min = 1}, "of 1 or more, not '0'"},
};

TEST_EACH(a_wrong_declaration_is_named, COUNT_OF(FLAWED))
{
    struct options options = {0};
    struct buffer error = {0};
    ck_assert(!options_declare(&options, (ebb_option[]){FLAWED[_i].option, {0}}, true, &error));
    EXPECT_CONTAINS(buffer_text(&error), FLAWED[_i].complaint);
    buffer_destroy(&error);
    options_destroy(&options);
}
