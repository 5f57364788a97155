#include "base/memory.h"

#include "base/compiler.h"

#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const size_t HUGE_PAGE = (size_t)2 << 20;

static _Noreturn void out_of_memory(size_t size)
{
    fprintf(stderr,
            "ebb: out of memory: the system refused %zu more bytes; "
            "use more hosts, a smaller model or a lower --memory\n",
            size);
    fflush(NULL);
    quick_exit(1);
}

size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* A page fault for every 4 KiB can cost more than filling a large block does. */
static void ask_for_huge_pages(void *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    const size_t lead = (uintptr_t)block % page_size();
    madvise((char *)block - lead, size + lead, MADV_HUGEPAGE);
#endif
}

void *must_allocate(size_t size)
{
    return must_reallocate(NULL, size);
}

void *must_allocate_zeroed(size_t count, size_t size)
{
    void *block = calloc(MAX(count, 1), MAX(size, 1));
    if (!block)
        out_of_memory(count * size);
    return block;
}

void *must_reallocate(void *block, size_t size)
{
    void *moved = realloc(block, MAX(size, 1));
    if (!moved)
        out_of_memory(size);
    if (size >= 2 * HUGE_PAGE)
        ask_for_huge_pages(moved, size);
    return moved;
}

char *must_copy_text(const char *text)
{
    const size_t size = strlen(text) + 1;
    return memcpy(must_allocate(size), text, size);
}

void *array_grow(void *items, size_t count, size_t item_size)
{
    /* The capacity is the next power of two, so nobody has to store it. */
    if (count & (count - 1))
        return items;
    return must_reallocate(items, MAX(2 * count, 1) * item_size);
}

static size_t whole_pages(size_t size)
{
    return round_up(MAX(size, 1), size >= HUGE_PAGE ? HUGE_PAGE : page_size());
}

void *pages_map(size_t size)
{
    size = whole_pages(size);
    /* Only an aligned range gets huge pages, so map more and trim it. */
    const size_t slack = size >= HUGE_PAGE ? HUGE_PAGE : 0;
    char *mapped =
        mmap(NULL, size + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED)
        out_of_memory(size);
    if (!slack)
        return mapped;

    const size_t lead = round_up((uintptr_t)mapped, HUGE_PAGE) - (uintptr_t)mapped;
    if (lead)
        munmap(mapped, lead);
    munmap(mapped + lead + size, slack - lead);
    ask_for_huge_pages(mapped + lead, size);
    return mapped + lead;
}

void pages_unmap(void *pages, size_t size)
{
    if (pages)
        munmap(pages, whole_pages(size));
}

void pages_release(void *pages, size_t size)
{
    madvise(pages, size, MADV_DONTNEED);
}

void pages_keep_small(void *pages, size_t size)
{
    madvise(pages, size, MADV_NOHUGEPAGE);
}

void heap_trim(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
