#include "net/host_copy.h"

#include "base/compiler.h"
#include "base/memory.h"
#include "net/collective.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK = 1 << 20 };

/* Where a host's first rank keeps its file. The descriptor is -1 if it has none. */
struct offer {
    int64_t process, descriptor;
    uint64_t device, inode;
};

/* In the place of pages that are aligned for huge ones. */
static void *map_file(int descriptor, size_t size, int access)
{
    void *room = pages_map(size);
    if (mmap(room, size, access, MAP_SHARED | MAP_FIXED, descriptor, 0) != MAP_FAILED)
        return room;
    pages_unmap(room, size);
    return NULL;
}

/* Files in memory seldom get huge pages unasked. Linux has MADV_COLLAPSE from 6.1 on. */
static void gather_into_huge_pages(const struct host_copy *copy)
{
#ifndef MADV_COLLAPSE
    enum { MADV_COLLAPSE = 25 };
#endif
    if (copy->kind == COPY_FILLED)
        madvise(copy->bytes, copy->size, MADV_COLLAPSE);
}

static struct offer make_file(struct host_copy *copy)
{
    /* Going over the limit on the size of files would raise a signal. */
    struct rlimit limit;
    const bool allowed = !getrlimit(RLIMIT_FSIZE, &limit) && copy->size <= limit.rlim_cur;
    const int descriptor = allowed ? memfd_create("ebb-input", MFD_CLOEXEC) : -1;
    struct stat status;
    if (descriptor >= 0 && !ftruncate(descriptor, (off_t)copy->size) &&
        !fstat(descriptor, &status) &&
        (copy->bytes = map_file(descriptor, copy->size, PROT_READ | PROT_WRITE))) {
        copy->kind = COPY_FILLED;
        return (struct offer){getpid(), descriptor, status.st_dev, status.st_ino};
    }
    if (descriptor >= 0)
        close(descriptor);
    return (struct offer){.descriptor = -1};
}

/* In another container the same path may name another file, or none. */
static void borrow_file(struct host_copy *copy, struct offer offer)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)offer.process, (int)offer.descriptor);
    struct stat status;
    if (stat(path, &status) || status.st_dev != offer.device || status.st_ino != offer.inode)
        return;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    if ((copy->bytes = map_file(descriptor, copy->size, PROT_READ)))
        copy->kind = COPY_BORROWED;
    close(descriptor);
}

/* Returns the descriptor to close once the other ranks have opened it, or -1. */
static int find_room_together(struct host_copy *copy, struct net *net)
{
    const struct topology *topology = &net->transport->topology;
    struct offer offer = {.descriptor = -1};
    if (!topology->own.local_rank && topology->ranks_on_host > 1)
        offer = make_file(copy);
    struct buffer offers = {0};
    if (!topology->own.local_rank)
        buffer_set(&offers, &offer, sizeof offer);
    collective_gather_everywhere(net, &offers);
    if (topology->own.local_rank)
        borrow_file(copy, ((const struct offer *)offers.bytes)[topology->own.host]);
    buffer_destroy(&offers);
    if (!copy->bytes)
        copy->bytes = must_allocate(copy->size);
    return (int)offer.descriptor;
}

/* Gives back the pages of the source as it goes, so that the block is never resident twice. */
static void fill_together(const struct host_copy *copy, struct net *net, char *source)
{
    const bool fills = copy->kind != COPY_BORROWED;
    const bool others_fill = collective_any(net, fills && net->rank);
    struct buffer chunk = {0};
    char *released = net->rank ? NULL : source + -(uintptr_t)source % page_size();
    for (size_t at = 0; at < copy->size; at += CHUNK) {
        const size_t size = MIN((size_t)CHUNK, copy->size - at);
        if (!net->rank)
            buffer_set(&chunk, source + at, size);
        if (others_fill)
            collective_broadcast(net, &chunk);
        assert(!fills || chunk.bytes);
        if (fills)
            memcpy((char *)copy->bytes + at, chunk.bytes, size);
        for (; released && source + at - released >= CHUNK; released += CHUNK)
            pages_release(released, CHUNK);
    }
    buffer_destroy(&chunk);
}

static struct host_copy spread_together(struct net *net, void *bytes, size_t size)
{
    struct buffer told = {0};
    buffer_set(&told, &size, sizeof size);
    collective_broadcast(net, &told);
    struct host_copy copy = {0};
    memcpy(&copy.size, told.bytes, sizeof size);
    buffer_destroy(&told);
    const int descriptor = find_room_together(&copy, net);
    fill_together(&copy, net, bytes);
    gather_into_huge_pages(&copy);
    /* No rank reads before its host's copy is whole. */
    collective_any(net, false);
    if (descriptor >= 0)
        close(descriptor);
    if (!net->rank)
        free(bytes);
    return copy;
}

struct host_copy host_copies_add_together(struct host_copies *copies, struct net *net, void *bytes,
                                          size_t size)
{
    copies->earlier_peak = host_copies_peak_memory(copies);
    copies->items = array_grow(copies->items, copies->count, sizeof *copies->items);
    return copies->items[copies->count++] = net->ranks == 1
                                                ? (struct host_copy){bytes, size, COPY_ON_HEAP}
                                                : spread_together(net, bytes, size);
}

static bool is_borrowed(const struct host_copies *copies, uintptr_t start)
{
    for (size_t i = 0; i < copies->count; i++)
        if (copies->items[i].kind == COPY_BORROWED && (uintptr_t)copies->items[i].bytes == start)
            return true;
    return false;
}

/* The bytes of borrowed copies that this rank has touched. */
static size_t count_borrowed(const struct host_copies *copies)
{
    FILE *maps = copies->count ? fopen("/proc/self/smaps", "r") : NULL;
    size_t bytes = 0;
    bool borrowed = false;
    for (char line[512], *end; maps && fgets(line, sizeof line, maps);) {
        const uintptr_t start = strtoull(line, &end, 16);
        if (*end == '-')
            borrowed = is_borrowed(copies, start);
        else if (borrowed && !strncmp(line, "Rss:", 4))
            bytes += 1024 * strtoull(line + 4, NULL, 10);
    }
    if (maps)
        fclose(maps);
    return bytes;
}

size_t host_copies_peak_memory(const struct host_copies *copies)
{
    const size_t borrowed = count_borrowed(copies), peak = host_peak_memory();
    return MAX(copies->earlier_peak, peak - MIN(borrowed, peak));
}

void host_copies_destroy(struct host_copies *copies)
{
    for (size_t i = 0; i < copies->count; i++)
        if (copies->items[i].kind == COPY_ON_HEAP)
            free(copies->items[i].bytes);
        else
            pages_unmap(copies->items[i].bytes, copies->items[i].size);
    free(copies->items);
}
