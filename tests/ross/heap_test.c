/* The model's heap gets huge pages, but not at the price of memory that it would never touch. */
#include "ross/test_model.h"

/* AddressSanitizer has an allocator of its own. */
static bool heap_can_be_tuned(const char *test)
{
#if defined __GLIBC__ && __GLIBC_MINOR__ >= 33 && !defined ADDRESS_SANITIZER
    if (*shell("grep -F '[madvise]' /sys/kernel/mm/transparent_hugepage/enabled").out)
        return true;
#endif
    test_skip(test, "it needs glibc's malloc, and huge pages on request");
    return false;
}

static const struct {
    const char *setting, *options, *lines;
} HEAPS[] = {{"", "--dense", "huge resident"},
             {"", "", "small untouched"},
             {"", "--small", "small untouched"},
             {"glibc.malloc.hugetlb=0", "--dense", "small resident"}};

TEST_EACH(only_a_dense_heap_that_nobody_has_tuned_gets_huge_pages, COUNT_OF(HEAPS))
{
    if (!heap_can_be_tuned(__func__))
        return;
    const struct outcome run =
        shell(QUICK_MPI "GLIBC_TUNABLES=%s \"$build/tests/ross/models/hoarder\" %s",
              HEAPS[_i].setting, HEAPS[_i].options);
    ck_assert_str_eq(seen(&run), HEAPS[_i].lines);
}
