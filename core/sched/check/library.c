#include "sched/check/library.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void *pointer_to(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr): the loader speaks in integers */
}

struct link_map *library_map_at(uintptr_t address)
{
    Dl_info info;
    struct link_map *map;
    return dladdr1(pointer_to(address), &info, (void **)&map, RTLD_DL_LINKMAP) ? map : NULL;
}

static const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool is_named(const struct link_map *map, const char *start)
{
    return !strncmp(file_name(map->l_name), start, strlen(start));
}

static bool is_cxx(const struct link_map *map)
{
    return is_named(map, "libstdc++.") || is_named(map, "libc++");
}

static uintptr_t dynamic_value(const struct link_map *map, int tag)
{
    for (const ElfW(Dyn) *entry = map->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* On most machines the loader has added the library's base already. */
static void *dynamic_table(const struct link_map *map, int tag)
{
    const uintptr_t value = dynamic_value(map, tag);
    return pointer_to(value < map->l_addr ? map->l_addr + value : value);
}

/* The relocations of calls come first, and then those of data. NULL after the last. */
static const ElfW(Rela) * relocation_at(const struct link_map *map, size_t index)
{
    const size_t calls = dynamic_value(map, DT_PLTRELSZ) / sizeof(ElfW(Rela));
    if (index < calls)
        return (ElfW(Rela) *)dynamic_table(map, DT_JMPREL) + index;
    if (index - calls < dynamic_value(map, DT_RELASZ) / sizeof(ElfW(Rela)))
        return (ElfW(Rela) *)dynamic_table(map, DT_RELA) + (index - calls);
    return NULL;
}

/* The next word from `*index` on that holds the address of an imported function, or NULL. */
static void *next_import(const struct link_map *map, const char *name, size_t *index)
{
    const ElfW(Sym) *symbols = dynamic_table(map, DT_SYMTAB);
    const char *names = dynamic_table(map, DT_STRTAB);
    for (const ElfW(Rela) * relocation; (relocation = relocation_at(map, (*index)++));) {
        const ElfW(Sym) *symbol = &symbols[ELF64_R_SYM(relocation->r_info)];
        /* The C++ library calls its own operators as it would another's. */
        if ((symbol->st_shndx == SHN_UNDEF || is_cxx(map)) &&
            !strcmp(names + symbol->st_name, name))
            return pointer_to(map->l_addr + relocation->r_offset);
    }
    return NULL;
}

static int note_segments(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct library *library = context;
    if (info->dlpi_addr != library->map->l_addr)
        return 0;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        const struct span span = {pointer_to(info->dlpi_addr + segment->p_vaddr), segment->p_memsz};
        /* Where there are two writable segments, the first is the one that becomes read-only. */
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W) {
            library->statics = span;
            library->zeroed = span.place + segment->p_filesz;
        } else if (segment->p_type == PT_GNU_RELRO) {
            library->read_only_later = span;
        } else if (segment->p_type == PT_TLS) {
            library->thread_statics.size = span.size;
        }
    }
    library->thread_module = info->dlpi_tls_modid;
    return 1;
}

static void cut_before(struct span *span, uintptr_t address)
{
    if (!span_holds(*span, address - 1))
        return;
    span->size -= address - (uintptr_t)span->place;
    span->place = pointer_to(address);
}

static struct library describe(struct link_map *map)
{
    struct library library = {.map = map};
    dl_iterate_phdr(note_segments, &library);
    cut_before(&library.statics,
               (uintptr_t)library.read_only_later.place + library.read_only_later.size);
    /* The loader writes the table of calls as they are first made. */
    for (size_t i = 0; i < dynamic_value(map, DT_PLTRELSZ) / sizeof(ElfW(Rela)); i++)
        cut_before(&library.statics,
                   map->l_addr + relocation_at(map, i)->r_offset + sizeof(void *));

    /* A thread's variables are made when this is first asked for them. */
    void *(*locate)(const size_t module_and_offset[2]);
    *(void **)&locate = dlsym(RTLD_DEFAULT, "__tls_get_addr");
    if (locate && library.thread_statics.size)
        library.thread_statics.place = locate((size_t[]){library.thread_module, 0});
    else
        library.thread_statics.size = 0;
    return library;
}

static bool needs(const struct link_map *user, const struct link_map *map)
{
    const char *names = dynamic_table(user, DT_STRTAB);
    for (const ElfW(Dyn) *entry = user->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED &&
            !strcmp(file_name(names + entry->d_un.d_val), file_name(map->l_name)))
            return true;
    return false;
}

/* These change their variables for reasons that no result depends on. */
static bool belongs_to_system(const struct link_map *map)
{
    static const char *const names[] = {"libc.",   "libm.",    "libmvec.", "libgcc", "libpthread",
                                        "libdl.",  "librt.",   "ld-",      "libebb", "libmpi",
                                        "libasan", "libubsan", "libgomp",  "libomp", "libunwind"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (is_named(map, names[i]))
            return true;
    return is_cxx(map);
}

size_t libraries_of_model(uintptr_t code, struct library libraries[MOST_LIBRARIES])
{
    struct link_map *map = library_map_at(code),
                    *kernel = library_map_at((uintptr_t)library_map_at);
    if (!map || !*map->l_name || map == kernel)
        return 0;
    /* Redirected calls lead into the kernel, so that must stay. */
    if (kernel && *kernel->l_name)
        dlopen(kernel->l_name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    size_t count = 0;
    libraries[count++] = describe(map);
    while ((map = map->l_next) && count < MOST_LIBRARIES)
        if (needs(libraries[0].map, map) && !belongs_to_system(map))
            libraries[count++] = describe(map);
    return count;
}

bool library_of_cxx(const struct library *user, struct library *found)
{
    struct link_map *map = user->map;
    while (map->l_prev)
        map = map->l_prev;
    while (map && !(is_cxx(map) && needs(user->map, map)))
        map = map->l_next;
    if (map)
        *found = describe(map);
    return map;
}

void *library_symbol(const struct library *library, const char *name)
{
    void *handle = dlopen(library->map->l_name, RTLD_LAZY | RTLD_NOLOAD);
    void *address = handle ? dlsym(handle, name) : NULL;
    if (handle)
        dlclose(handle);
    return address;
}

bool library_imports(const struct library *library, const char *name)
{
    return next_import(library->map, name, &(size_t){0});
}

void library_redirect(const struct library *library, const char *name, void (*function)(void))
{
    const uintptr_t page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
    const struct span locked = library->read_only_later;
    size_t index = 0;
    for (void *word; (word = next_import(library->map, name, &index));) {
        const uintptr_t page = (uintptr_t)word & -page_size;
        /* The loader protects only the pages that the span fills to their end. */
        const bool is_locked =
            span_holds(locked, (uintptr_t)word) && span_holds(locked, page + page_size - 1);
        if (is_locked && mprotect(pointer_to(page), page_size, PROT_READ | PROT_WRITE))
            continue;
        *(void (*volatile *)(void))word = function;
        if (is_locked)
            mprotect(pointer_to(page), page_size, PROT_READ);
    }
}
