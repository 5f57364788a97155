#include "placement/lp_table.h"
#include "support/test.h"

static bool add_type(struct lp_table *lp_table, size_t number)
{
    char name[32];
    snprintf(name, sizeof name, "type %zu", number / 4);
    /* Two that differ only in `flat` have one hash. */
    const ebb_lp_type type = {.name = name, .state_size = number / 2 % 2, .flat = number % 2};
    return lp_table_add(lp_table, &type, 1);
}

TEST(each_type_is_found_again_when_the_table_is_full)
{
    struct lp_table lp_table = {0};
    for (size_t i = 0; i < 2 * (size_t)TYPE_LIMIT; i++) {
        EXPECT(add_type(&lp_table, i % TYPE_LIMIT), "call %zu was refused", i);
        EXPECT(lp_table.type_ranges[i].type == i % TYPE_LIMIT, "call %zu has another's type", i);
    }
    ck_assert(!add_type(&lp_table, TYPE_LIMIT));
    ck_assert_uint_eq(lp_table.type_count, TYPE_LIMIT);
    lp_table_destroy(&lp_table);
}
