#include "ross/heap.h"

#include "base/compiler.h"
#include "base/host.h"
#include "base/memory.h"
#include "ross/shim.h"

#include <malloc.h>
#include <sys/mman.h>

#if defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)

enum { EVIDENCE = 16 << 20, GROWTH = 64 << 20, MAPPED_FROM = 4 << 20, GLIBC_DEFAULT = 128 << 10 };

static struct {
    enum { LEFT_ALONE, WATCHED, ON_HUGE_PAGES } state;
    double allocated, resident; /* at the start */
    char *advised;              /* up to here */
    size_t allowance;           /* bounds the harm if the model's later blocks are sparse */
} heap;

/* With the blocks that malloc maps one by one: a heap that grows in large steps gets those too. */
static double bytes_allocated(void)
{
    const struct mallinfo2 info = mallinfo2();
    return (double)info.uordblks + (double)info.hblkhd;
}

void heap_start(void)
{
    const char *tunables = getenv("GLIBC_TUNABLES");
    if (heap.advised || (tunables && strstr(tunables, "glibc.malloc")) ||
        getenv("MALLOC_TOP_PAD_") || getenv("MALLOC_MMAP_THRESHOLD_"))
        return;
    heap.state = WATCHED;
    heap.allocated = bytes_allocated();
    heap.resident = (double)host_peak_memory();
}

static void review(void)
{
    const double gained = bytes_allocated() - heap.allocated;
    if (gained < EVIDENCE || (double)host_peak_memory() - heap.resident < 0.75 * gained)
        return;
    heap.state = ON_HUGE_PAGES;
    heap.advised = sbrk(0);
    heap.allowance = host_memory_share(shim.ranks) / 4;
    /* Setting the first stops glibc from raising the second by itself. */
    mallopt(M_TOP_PAD, GROWTH);
    mallopt(M_MMAP_THRESHOLD, MAPPED_FROM);
}

static void advise_new_pages(void)
{
    char *end = sbrk(0);
    if (end > heap.advised) {
        char *start = heap.advised - (uintptr_t)heap.advised % page_size();
        const size_t size = MIN((size_t)(end - start), heap.allowance);
        madvise(start, size, MADV_HUGEPAGE);
        heap.allowance -= size;
    }
    heap.advised = end;
    if (!heap.allowance) {
        mallopt(M_TOP_PAD, GLIBC_DEFAULT);
        heap.state = LEFT_ALONE;
    }
}

void heap_follow(uint64_t step)
{
    /* Asking malloc walks its free lists, so that happens only at powers of two. */
    if (heap.state == WATCHED && !(step & (step - 1)))
        review();
    if (heap.state == ON_HUGE_PAGES)
        advise_new_pages();
}

#else

void heap_start(void)
{
}

void heap_follow(uint64_t step)
{
    (void)step;
}

#endif
