#include "sched/check/intercept.h"

#include "base/memory.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct interceptor *interceptors; /* the one entered last comes first */

/* The functions that the C++ wrappers below stand in for. */
static struct {
    void *(*new_object)(size_t), *(*new_array)(size_t);
    void (*delete_object)(void *), (*delete_array)(void *);
    int (*guard_acquire)(void *);
    void (*guard_release)(void *);
} cxx;

struct interceptor *interceptor_of_thread(void)
{
    pthread_mutex_lock(&lock);
    struct interceptor *interceptor = interceptors;
    while (interceptor && !pthread_equal(interceptor->thread, pthread_self()))
        interceptor = interceptor->next;
    pthread_mutex_unlock(&lock);
    return interceptor;
}

static struct plain_heap *present_heap(struct interceptor *interceptor)
{
    return interceptor->statics_in_making ? &interceptor->common
                                          : interceptor->present_heap(interceptor->context);
}

static bool is_dry(const struct interceptor *interceptor)
{
    return interceptor && interceptor->dry && !interceptor->statics_in_making;
}

/* ---- Blocks. These three need the lock. */

static void forget(struct interceptor *interceptor, struct plain_block *block)
{
    map_remove(&interceptor->blocks, (uintptr_t)block->span.place);
    *(block->previous ? &block->previous->next : &block->owner->first) = block->next;
    if (block->next)
        block->next->previous = block->previous;
    block->owner->count--;
    block->owner->bytes -= block->span.size;
    if (block->watched)
        block->watched->size = 0;
    free(block);
}

static void forget_everywhere(const void *place)
{
    for (struct interceptor *each = interceptors; each; each = each->next) {
        struct plain_block *block = map_get(&each->blocks, (uintptr_t)place);
        if (block && !block->fresh && !block->freed)
            forget(each, block);
    }
}

static void remember(struct interceptor *interceptor, struct plain_heap *heap, struct span span,
                     void (*release)(void *))
{
    /* Code that is not redirected may have freed the last block at this address. */
    forget_everywhere(span.place);
    struct plain_block *block = must_allocate(sizeof *block);
    *block =
        (struct plain_block){span, NULL, heap->first, heap, release, .fresh = is_dry(interceptor)};
    if (heap->first)
        heap->first->previous = block;
    heap->first = block;
    heap->count++;
    heap->bytes += span.size;
    map_put(&interceptor->blocks, (uintptr_t)span.place, block);
    if (block->fresh)
        buffer_append(&interceptor->touched, &block, sizeof(struct plain_block *));
}

/* An LP's block is zeroed from byte `kept` on, so that two dry runs find the same in it. */
static void *note_block_of(void (*release)(void *), void *place, size_t size, size_t kept)
{
    struct interceptor *interceptor = place ? interceptor_of_thread() : NULL;
    if (!interceptor)
        return place;
    struct plain_heap *heap = present_heap(interceptor);
    if (heap != &interceptor->common && kept < size)
        memset((char *)place + kept, 0, size - kept);
    pthread_mutex_lock(&lock);
    remember(interceptor, heap, (struct span){place, size}, release);
    pthread_mutex_unlock(&lock);
    return place;
}

static void *note_block(void *place, size_t size, size_t kept)
{
    return note_block_of(free, place, size, kept);
}

/* Returns whether the block may really be freed. */
static bool note_freeing(struct interceptor *interceptor, void *place)
{
    struct plain_heap *heap = interceptor ? present_heap(interceptor) : NULL;
    const bool dry = is_dry(interceptor);
    pthread_mutex_lock(&lock);
    struct plain_block *block =
        interceptor ? map_get(&interceptor->blocks, (uintptr_t)place) : NULL;
    if (block && block->owner != heap)
        interceptor->calls.freed_foreign = true;
    if (dry && block && !block->fresh && !block->freed)
        buffer_append(&interceptor->touched, &block, sizeof(struct plain_block *));
    if (dry && block)
        block->freed = true;
    if (!dry)
        forget_everywhere(place);
    pthread_mutex_unlock(&lock);
    return !dry;
}

static void *on_malloc(size_t size)
{
    return note_block(malloc(size), size, 0);
}

static void *on_calloc(size_t count, size_t size)
{
    return note_block(calloc(count, size), count * size, SIZE_MAX);
}

static void *on_aligned_alloc(size_t alignment, size_t size)
{
    return note_block(aligned_alloc(alignment, size), size, 0);
}

static int on_posix_memalign(void **place, size_t alignment, size_t size)
{
    const int error = posix_memalign(place, alignment, size);
    if (!error)
        note_block(*place, size, 0);
    return error;
}

static char *on_strdup(const char *text)
{
    return note_block(strdup(text), strlen(text) + 1, SIZE_MAX);
}

static void on_free(void *place)
{
    if (place && note_freeing(interceptor_of_thread(), place))
        free(place);
}

static void *on_realloc(void *place, size_t size)
{
    const size_t kept = MIN(malloc_usable_size(place), size);
    if (!place || note_freeing(interceptor_of_thread(), place))
        return note_block(realloc(place, size), size, kept);
    void *moved = size ? malloc(size) : NULL;
    return moved ? note_block(memcpy(moved, place, kept), size, kept) : NULL;
}

static void *on_reallocarray(void *place, size_t count, size_t size)
{
    size_t bytes;
    if (!__builtin_mul_overflow(count, size, &bytes))
        return on_realloc(place, bytes);
    errno = ENOMEM;
    return NULL;
}

/* The C library may move the line's block without telling. */
static ssize_t on_getdelim(char **line, size_t *size, int delimiter, FILE *file)
{
    pthread_mutex_lock(&lock);
    forget_everywhere(*line);
    pthread_mutex_unlock(&lock);
    return getdelim(line, size, delimiter, file);
}

static ssize_t on_getline(char **line, size_t *size, FILE *file)
{
    return on_getdelim(line, size, '\n', file);
}

/* ---- C++. Its operators need these only where a sanitizer or another allocator has replaced them;
 * the C++ library's own call malloc and free. */

static void *new_with(void *(*allocate)(size_t), void (*release)(void *), size_t size)
{
    return note_block_of(release, allocate(size), size, 0);
}

static void *on_new(size_t size)
{
    return new_with(cxx.new_object, cxx.delete_object, size);
}

static void *on_new_array(size_t size)
{
    return new_with(cxx.new_array, cxx.delete_array, size);
}

static void on_delete(void *place)
{
    if (place && note_freeing(interceptor_of_thread(), place))
        cxx.delete_object(place);
}

static void on_delete_array(void *place)
{
    if (place && note_freeing(interceptor_of_thread(), place))
        cxx.delete_array(place);
}

/* A function's static object is made once, by whichever handler first gets there, and is no LP's.
 */
static int on_guard_acquire(void *guard)
{
    struct interceptor *interceptor = interceptor_of_thread();
    const int is_first = cxx.guard_acquire(guard);
    if (interceptor && is_first)
        interceptor->statics_in_making++;
    return is_first;
}

static void on_guard_release(void *guard)
{
    struct interceptor *interceptor = interceptor_of_thread();
    cxx.guard_release(guard);
    if (!interceptor || !interceptor->statics_in_making)
        return;
    interceptor->statics_in_making--;
    interceptor->calls.made_static = true;
}

/* ---- Starting and stopping */

static void redirect(const struct library *library, bool with_output)
{
    REDIRECT(malloc, on_malloc), REDIRECT(calloc, on_calloc), REDIRECT(free, on_free);
    REDIRECT(realloc, on_realloc), REDIRECT(reallocarray, on_reallocarray);
    REDIRECT(aligned_alloc, on_aligned_alloc), REDIRECT(posix_memalign, on_posix_memalign);
    REDIRECT(strdup, on_strdup), REDIRECT(getline, on_getline);
    REDIRECT(getdelim, on_getdelim), REDIRECT(__getdelim, on_getdelim);
    interceptor_redirect_calls(library, with_output);
}

static void redirect_operators(const struct library *library)
{
    REDIRECT(_Znwm, on_new), REDIRECT(_ZdlPv, on_delete), REDIRECT(_ZdlPvm, on_delete);
    REDIRECT(_Znam, on_new_array), REDIRECT(_ZdaPv, on_delete_array);
    REDIRECT(_ZdaPvm, on_delete_array);
}

static void redirect_cxx(const struct library *library, const struct library *standard,
                         bool with_output)
{
    redirect(standard, with_output);
    *(void **)&cxx.guard_acquire = library_symbol(library, "__cxa_guard_acquire");
    *(void **)&cxx.guard_release = library_symbol(library, "__cxa_guard_release");
    REDIRECT(__cxa_guard_acquire, on_guard_acquire),
        REDIRECT(__cxa_guard_release, on_guard_release);
    void *operator_new = dlsym(RTLD_DEFAULT, "_Znwm");
    if (!operator_new || operator_new == library_symbol(standard, "_Znwm"))
        return;
    *(void **)&cxx.new_object = operator_new;
    *(void **)&cxx.new_array = dlsym(RTLD_DEFAULT, "_Znam");
    *(void **)&cxx.delete_object = dlsym(RTLD_DEFAULT, "_ZdlPv");
    *(void **)&cxx.delete_array = dlsym(RTLD_DEFAULT, "_ZdaPv");
    redirect_operators(library);
    redirect_operators(standard);
}

/* The size of the block of glibc's malloc that starts at `place`, or 0 if there seems to be none.
 * Before it stand the size of its chunk and three flags; the next chunk's say that it is in use. */
static __attribute__((no_sanitize_address)) size_t size_by_header(const size_t *place)
{
    enum { PREVIOUS_IN_USE = 1, MAPPED = 2, FLAGS = 7, HEADER = 2 * sizeof(size_t) };
    const uintptr_t address = (uintptr_t)place, top = (uintptr_t)sbrk(0);
    const uintptr_t page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
    if (address % HEADER)
        return 0;
    if (address < top && top - address + HEADER < mallinfo2().arena) {
        const size_t size = place[-1] & ~(size_t)PREVIOUS_IN_USE;
        const bool is_chunk = size > HEADER && size % HEADER == 0 && size <= top - address;
        return is_chunk && place[size / sizeof size - 1] & PREVIOUS_IN_USE ? size - HEADER / 2 : 0;
    }
    if (address % page_size != HEADER || msync((void *)(place - 2), page_size, MS_ASYNC))
        return 0;
    const size_t size = place[-1] & ~(size_t)FLAGS;
    const bool is_chunk =
        (place[-1] & FLAGS) == MAPPED && !place[-2] && size && size % page_size == 0;
    return is_chunk && !msync((void *)(place - 2), size, MS_ASYNC) ? size - HEADER : 0;
}

/* Constructors ran before any call was redirected, so their blocks are found by following pointers.
 * One that follows a pointer to a block and lies within it is a container's end. */
static __attribute__((no_sanitize_address)) void adopt_blocks(struct interceptor *interceptor,
                                                              struct span root)
{
    struct buffer stack = {0};
    buffer_append(&stack, &root, sizeof root);
    while (stack.size) {
        const struct span span = ((struct span *)(stack.bytes + stack.size))[-1];
        buffer_cut(&stack, stack.size - sizeof span);
        struct span last = {0};
        for (size_t at = -(uintptr_t)span.place % 8; at + 8 <= span.size; at += 8) {
            unsigned char *word = *(unsigned char **)(span.place + at);
            if (!word || span_holds(last, (uintptr_t)word - 1) ||
                map_get(&interceptor->blocks, (uintptr_t)word))
                continue;
            const struct span block = {word, size_by_header((size_t *)word)};
            if (!block.size)
                continue;
            remember(interceptor, &interceptor->common, last = block, free);
            buffer_append(&stack, &block, sizeof block);
        }
    }
    buffer_destroy(&stack);
}

static void unlist(struct interceptor *interceptor)
{
    for (struct interceptor **link = &interceptors; *link; link = &(*link)->next)
        if (*link == interceptor) {
            *link = interceptor->next;
            return;
        }
}

void interceptor_enter(struct interceptor *interceptor)
{
    pthread_mutex_lock(&lock);
    unlist(interceptor);
    interceptor->thread = pthread_self();
    interceptor->next = interceptors;
    interceptors = interceptor;
    pthread_mutex_unlock(&lock);
}

void interceptor_start(struct interceptor *interceptor, const struct library *libraries,
                       size_t count, bool with_output)
{
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < count; i++)
        redirect(&libraries[i], with_output);
    struct library standard;
    if (library_of_cxx(libraries, &standard))
        redirect_cxx(libraries, &standard, with_output);
    if (library_imports(libraries, "_Znwm") || library_imports(libraries, "malloc") ||
        library_imports(libraries, "calloc") || library_imports(libraries, "_Znam"))
        adopt_blocks(interceptor, libraries[0].statics);
    pthread_mutex_unlock(&lock);
    interceptor_enter(interceptor);
}

void interceptor_end_dry_runs(struct interceptor *interceptor)
{
    interceptor->dry = false;
    if (!interceptor->touched.size)
        return;
    pthread_mutex_lock(&lock);
    struct plain_block **blocks = (struct plain_block **)interceptor->touched.bytes;
    for (size_t i = 0; i < interceptor->touched.size / sizeof(struct plain_block *); i++) {
        struct plain_block *block = blocks[i];
        if (!block->fresh) {
            block->freed = false;
            continue;
        }
        if (block->freed || block->in_use)
            block->release(block->span.place);
        forget(interceptor, block);
    }
    pthread_mutex_unlock(&lock);
    buffer_clear(&interceptor->touched);
}

void interceptor_stop(struct interceptor *interceptor)
{
    pthread_mutex_lock(&lock);
    unlist(interceptor);
    pthread_mutex_unlock(&lock);
    size_t cursor = 0;
    for (struct plain_block *block; (block = map_next(&interceptor->blocks, &cursor));)
        free(block);
    map_destroy(&interceptor->blocks);
    buffer_destroy(&interceptor->touched);
}
