/* malloc and its kin. Within a handler their blocks are the LP's own, and so roll back. */
#include "runtime.h"

#include <errno.h>
#include <stdalign.h>
#include <string.h>
#include <unistd.h>

REAL(void *, malloc, size_t);
REAL(void, free, void *);
REAL(size_t, malloc_usable_size, void *);
REAL(void *, memcpy, void *, const void *, size_t);

/* NULL if the block is to be the system's. That refuses an absurd size, as the model expects. */
static void *allocate_for_lp(size_t size, size_t alignment)
{
    ebb_lp *lp = runtime_thread.lp;
    return lp && size <= PTRDIFF_MAX / 2 ? KERNEL->allocate(lp, size ? size : 1, alignment) : NULL;
}

/* 0 for a block of the system's. Constructors run before there is a kernel. */
static size_t size_in_lp(const void *block)
{
    return block && KERNEL ? KERNEL->block_size(block) : 0;
}

void *runtime_allocate(size_t size)
{
    void *block = allocate_for_lp(size, alignof(max_align_t));
    return block ? block : real_malloc(size);
}

void runtime_release(void *block)
{
    if (size_in_lp(block))
        KERNEL->release(runtime_thread.lp, block);
    else if (block && may_act())
        real_free(block);
}

WRAP(void *, malloc, size_t size)
{
    return runtime_allocate(size);
}

WRAP(void, free, void *block)
{
    runtime_release(block);
}

WRAP(void *, calloc, size_t count, size_t size)
{
    size_t total;
    void *block = __builtin_mul_overflow(count, size, &total)
                      ? NULL
                      : allocate_for_lp(total, alignof(max_align_t));
    return block ? block : real_calloc(count, size);
}

WRAP(void *, realloc, void *block, size_t size)
{
    const size_t held = size_in_lp(block);
    if (!held && !runtime_thread.lp)
        return real_realloc(block, size);
    if (block && !size) {
        runtime_release(block);
        return NULL;
    }
    if (size <= held && size > held / 4)
        return block;
    /* Room to spare keeps a block that grows a little at a time from being copied each time. */
    void *moved = runtime_allocate(size > held && size < held + held / 2 ? held + held / 2 : size);
    if (moved && block) {
        const size_t old_size = held ? held : real_malloc_usable_size(block);
        real_memcpy(moved, block, old_size < size ? old_size : size);
        runtime_release(block);
    }
    return moved;
}

WRAP(void *, reallocarray, void *block, size_t count, size_t size)
{
    size_t total;
    if (!__builtin_mul_overflow(count, size, &total))
        return wrap_realloc(block, total);
    errno = ENOMEM;
    return NULL;
}

WRAP(size_t, malloc_usable_size, void *block)
{
    const size_t held = size_in_lp(block);
    return held ? held : real_malloc_usable_size(block);
}

static bool is_power_of_two(size_t n)
{
    return n && !(n & (n - 1));
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size)
{
    void *block = is_power_of_two(alignment) ? allocate_for_lp(size, alignment) : NULL;
    return block ? block : real_aligned_alloc(alignment, size);
}

WRAP(void *, memalign, size_t alignment, size_t size)
{
    return wrap_aligned_alloc(alignment, size);
}

WRAP(void *, valloc, size_t size)
{
    return wrap_aligned_alloc((size_t)sysconf(_SC_PAGESIZE), size);
}

WRAP(int, posix_memalign, void **result, size_t alignment, size_t size)
{
    will_store(result, sizeof *result);
    const bool valid = is_power_of_two(alignment) && alignment >= sizeof(void *);
    void *block = valid ? allocate_for_lp(size, alignment) : NULL;
    if (!block)
        return real_posix_memalign(result, alignment, size);
    *result = block;
    return 0;
}

WRAP(char *, strndup, const char *text, size_t most)
{
    const size_t length = strnlen(text, most);
    char *copy = runtime_allocate(length + 1);
    if (copy) {
        real_memcpy(copy, text, length);
        copy[length] = '\0';
    }
    return copy;
}

WRAP(char *, strdup, const char *text)
{
    return wrap_strndup(text, strlen(text));
}
