#include "input/model_loader.h"

#include "base/memory.h"
#include "options/spelling.h"

#include <dlfcn.h>
#include <errno.h>
#include <fenv.h>
#include <link.h>
#include <stdlib.h>
#include <sys/stat.h>

/* A library with no models of its own, such as libebb-ross, is left with this. */
__attribute__((weak)) const ebb_model *const *built_in_models(void)
{
    static const ebb_model *const none[] = {NULL};
    return none;
}

static const char BUILD_ADVICE[] = "ebb build FILE...";

bool model_is_path(const char *name)
{
    const size_t length = strlen(name);
    return strchr(name, '/') || (length > 3 && !strcmp(name + length - 3, ".so"));
}

static void load_built_in(ebb_sim *sim, const char *name)
{
    struct spelling nearest = {.typed = name};
    for (const ebb_model *const *model = built_in_models(); *model; model++) {
        if (!strcmp((*model)->name, name)) {
            sim->model_source = must_copy_text(name);
            sim_set_model(sim, *model);
            return;
        }
        spelling_consider(&nearest, (*model)->name, strlen((*model)->name));
    }
    sim_refuse(sim, "there is no model '%s'", name);
    if (!spelling_suggest(&nearest, "", &sim->error))
        buffer_printf(&sim->error, "; ebb --list names the models, and a plug-in is named by its "
                                   "path, as in ./model.so");
}

/* The loader maps a file without looking at its length, and would crash on one cut short. */
static const char *flaw_in_library(FILE *file)
{
    ElfW(Ehdr) header;
    struct stat status;
    if (fstat(fileno(file), &status) || fread(&header, sizeof header, 1, file) != 1 ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_type != ET_DYN)
        return "it is not a shared library";
    for (size_t i = 0; header.e_phentsize == sizeof(ElfW(Phdr)) && i < header.e_phnum; i++) {
        ElfW(Phdr) segment;
        if (fseek(file, (long)(header.e_phoff + i * sizeof segment), SEEK_SET) ||
            fread(&segment, sizeof segment, 1, file) != 1 ||
            segment.p_offset + segment.p_filesz > (uint64_t)status.st_size)
            return "it is cut short";
    }
    return NULL;
}

static void check_library(ebb_sim *sim, const char *name)
{
    FILE *file = fopen(name, "rb");
    if (!file) {
        sim_refuse(sim, "cannot read the plug-in %s: %s", name, strerror(errno));
        return;
    }
    const char *flaw = flaw_in_library(file);
    fclose(file);
    if (flaw)
        sim_refuse(sim, "%s is no plug-in: %s; build one with %s", name, flaw, BUILD_ADVICE);
}

/* A library built with -ffast-math changes how the whole process rounds as it loads. */
static const ebb_model *open_library(ebb_sim *sim, const char *name, int binding, void **plug_in)
{
    fenv_t rounding;
    fegetenv(&rounding);
    *plug_in = dlopen(sim->model_source, binding | RTLD_LOCAL);
    fesetenv(&rounding);
    if (!*plug_in) {
        sim_refuse(sim, "cannot load the plug-in %s: %s", name, dlerror());
        return NULL;
    }
    const ebb_model *model = dlsym(*plug_in, "ebb_this_model");
    if (!model)
        sim_refuse(sim, "%s is no plug-in: it has no EBB_MODEL(...)", name);
    return model;
}

struct segment_search {
    const struct link_map *library;
    struct plug_in_facts *facts;
};

static int note_segments(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const struct segment_search *search = context;
    struct plug_in_facts *facts = search->facts;
    if (info->dlpi_addr != search->library->l_addr)
        return 0;
    /* Segments come in the order of their addresses. */
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum;
         segment++) {
        const uintptr_t start = info->dlpi_addr + segment->p_vaddr, end = start + segment->p_memsz;
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_W) {
            facts->statics = facts->statics ? facts->statics : start;
            facts->statics_size = end - facts->statics;
        } else if (segment->p_type == PT_LOAD) {
            facts->code = facts->code ? facts->code : start;
            facts->code_size = end - facts->code;
        } else if (segment->p_type == PT_TLS) {
            facts->thread_statics_size = segment->p_memsz;
        }
    }
    return 1;
}

static struct plug_in_facts examine(void *plug_in)
{
    struct plug_in_facts facts = {.runtime = dlsym(plug_in, "ebb_this_runtime")};
    struct segment_search search = {.facts = &facts};
    if (!dlinfo(plug_in, RTLD_DI_LINKMAP, &search.library))
        dl_iterate_phdr(note_segments, &search);
    return facts;
}

static void load_plug_in(ebb_sim *sim, const char *name, void **plug_in)
{
    check_library(sim, name);
    if (!sim->status && !(sim->model_source = realpath(name, NULL)))
        sim_refuse(sim, "cannot find the plug-in %s: %s", name, strerror(errno));
    /* Lazily first: one for a newer ebb may call what this one lacks, and should be told why. */
    const ebb_model *model = sim->status ? NULL : open_library(sim, name, RTLD_LAZY, plug_in);
    if (model && model->interface_version <= EBB_INTERFACE) {
        model_unload(*plug_in);
        model = open_library(sim, name, RTLD_NOW, plug_in);
    }
    if (!model)
        return;
    sim->plug_in = examine(*plug_in);
    sim_set_model(sim, model);
}

void *model_load(ebb_sim *sim, const char *name)
{
    void *plug_in = NULL;
    if (!sim->status && model_is_path(name))
        load_plug_in(sim, name, &plug_in);
    else if (!sim->status)
        load_built_in(sim, name);
    return plug_in;
}

void model_unload(void *plug_in)
{
    if (plug_in)
        dlclose(plug_in);
}
