#include "checkpoint/marks.h"

#include "base/memory.h"
#include "checkpoint/global_state.h"
#include "services/alloc.h"
#include "services/serialize.h"

#include <stdlib.h>

struct mark {
    struct buffer global_state, lps;
    struct placement placement;
};

static struct buffer *one_buffer(ebb_id lp, void *buffer)
{
    (void)lp;
    return buffer;
}

void marks_add_together(struct marks *marks, ebb_sim *sim, struct buffer *baseline)
{
    struct pe *pe = &sim->run.pe;
    marks->all = array_grow(marks->all, marks->count, sizeof *marks->all);
    struct mark *mark = &marks->all[marks->count++];
    *mark = (struct mark){0};
    alloc_require_packable(pe);
    global_state_note_shared(sim, baseline);
    global_state_pack_together(sim, baseline, &mark->global_state);
    serialize_lps(pe, one_buffer, &mark->lps);
    placement_copy(&mark->placement, &pe->mapping.placement);
}

void marks_restore(const struct marks *marks, size_t number, ebb_sim *sim,
                   const struct buffer *baseline)
{
    const struct mark *mark = &marks->all[number];
    struct pe *pe = &sim->run.pe;
    mapping_place(&pe->mapping, &mark->placement);
    global_state_unpack(
        sim, baseline, !sim->model.pack,
        &(struct decoder){mark->global_state.bytes, mark->global_state.size, false});
    run_clear_lps(&sim->run);
    deserialize_lps(pe, &(struct decoder){mark->lps.bytes, mark->lps.size, false});
}

void marks_destroy(struct marks *marks)
{
    for (size_t i = 0; i < marks->count; i++) {
        buffer_destroy(&marks->all[i].global_state);
        buffer_destroy(&marks->all[i].lps);
        placement_destroy(&marks->all[i].placement);
    }
    free(marks->all);
}
