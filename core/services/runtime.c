#include "services/runtime.h"

#include "services/alloc.h"
#include "services/save.h"
#include "services/snapshot.h"
#include "services/state_saving.h"

#include <limits.h>

static const ebb_lp_type *type_of(const ebb_lp *lp)
{
    return &lp_table_type(&lp->pe->lp_table, lp->data)->declared;
}

static bool may_act(ebb_lp *lp)
{
    if (guard_can_undo(lp))
        guard_retry_when_safe(lp);
    if (lp->handler == HANDLER_COAST || !handler_require_safe(lp))
        return false;
    /* Coasting would do it again. */
    if (lp->handler == HANDLER_FORWARD)
        state_saving_drop(lp->pe, lp->data);
    return true;
}

static COLD void note_store_to_static(ebb_lp *lp, const void *place)
{
    const struct ebb_runtime *runtime = lp->pe->services->plug_in.runtime;
    if ((runtime->is_library_data && runtime->is_library_data(place)) || !may_act(lp))
        return;
    struct buffer *text = handler_start_warning(lp, WARNING_STATIC);
    if (text)
        buffer_printf(
            text,
            "the handler changes a static or global variable, of which each rank has its own. "
            "Such events wait until they are safe, and results can differ with the rank count; "
            "--sync=check names the line");
}

ALWAYS_INLINE bool is_static(const ebb_lp *lp, const void *place)
{
    const struct plug_in_facts *plug_in = &lp->pe->services->plug_in;
    return (uintptr_t)place - plug_in->statics < plug_in->statics_size;
}

void runtime_watch_statics(void *place, size_t size, ebb_lp *lp, const void *code)
{
    (void)size, (void)code;
    if (unlikely(is_static(lp, place)))
        note_store_to_static(lp, place);
}

static void log_region(struct region region, void *lp)
{
    if (region.size)
        write_log_add(lp, region.place, region.size);
}

/* A loop may store far more than the LP holds. Then all of the LP is logged, once. */
static NOINLINE void log_in_new_chunk(ebb_lp *lp, void *place, size_t size)
{
    struct event *event = lp->record->event;
    const struct lp_extra *extra =
        lp->call.logged > POOL_MEDIUM ? lp_extra_find(lp->pe, lp->data) : NULL;
    const size_t whole =
        type_of(lp)->state_size + event->size + (extra ? extra->heap.slot_bytes : 0);
    if (unlikely(size > lp->pe->memory_cap - MIN(lp->pe->pool.used, lp->pe->memory_cap)))
        guard_retry_when_safe(lp);
    write_log_add(lp, place, size);
    if (likely(lp->call.logged <= 2 * POOL_MEDIUM + MIN(whole, UINT32_MAX / 2)))
        return;
    snapshot_each_region(lp->pe, lp->data, BY_SLAB, log_region, lp);
    log_region((struct region){event->message, event->size}, lp);
    lp->thread->before_store = runtime_watch_statics;
}

void runtime_log_store(void *place, size_t size, ebb_lp *lp, const void *code)
{
    (void)code;
    const char *stack_end = __builtin_frame_address(0);
    if ((uintptr_t)place - (uintptr_t)stack_end < (uintptr_t)(lp->guard->stack_top - stack_end) ||
        !size)
        return;
    if (unlikely(is_static(lp, place)))
        note_store_to_static(lp, place);
    else if (write_log_has_room(lp->record, size))
        write_log_add(lp, place, size);
    else
        log_in_new_chunk(lp, place, size);
}

/* The other handlers run once, and what they allocate may be meant to outlive the LP. */
static void *allocate(ebb_lp *lp, size_t size, size_t alignment)
{
    if (type_of(lp)->irreversible ||
        (lp->handler > HANDLER_REVERSE && lp->handler != HANDLER_UNPACK))
        return NULL;
    void *block = alloc_for_malloc(lp, size, alignment);
    if (!block && guard_can_undo(lp))
        guard_retry_when_safe(lp);
    if (!block && !lp->record)
        guard_leave(lp);
    return block;
}

static void release(ebb_lp *lp, void *block)
{
    if (lp)
        alloc_for_free(lp, block);
}

static void write_text(ebb_lp *lp, bool to_stderr, const void *bytes, size_t size)
{
    if (lp->handler == HANDLER_REVERSE || lp->handler >= HANDLER_PACK) {
        fwrite(bytes, 1, size, stderr);
        return;
    }
    ebb_file *file =
        to_stderr ? lp->pe->services->standard_error : lp->pe->services->standard_output;
    for (const char *text = bytes, *end = text + size; text < end;) {
        const size_t length = strnlen(text, MIN((size_t)(end - text), INT_MAX));
        if (length)
            ebb_fprintf(lp, file, "%.*s", (int)length, text);
        else
            ebb_fprintf(lp, file, "%c", 0);
        text += MAX(length, 1);
    }
}

/* Of a speculative event that was left half done, which its reverse handler cannot undo. */
struct abandoned {
    struct effect effect;
    char text[POOL_SMALL - sizeof(struct effect)];
};

static const struct effect_kind ABANDONED = {.size = sizeof(struct abandoned)};

static void abandon(ebb_lp *lp, const char *text)
{
    ebb_fail(lp, "%s", text);
    if (lp->record && lp->handler == HANDLER_FORWARD && type_of(lp)->reverse) {
        struct abandoned *note =
            record_add_effect(lp->record, &lp->pe->pool, &ABANDONED, sizeof *note);
        snprintf(note->text, sizeof note->text, "%s", text);
    }
    guard_leave(lp);
}

void runtime_run_reverse(ebb_lp *lp, void *state, void *message)
{
    const struct abandoned *note = (const struct abandoned *)lp->record->effects;
    if (!note || note->effect.kind != &ABANDONED) {
        guard_call(lp, type_of(lp)->reverse, state, message);
        return;
    }
    struct buffer *text = pe_fail(lp->pe, &lp->pe->gvt.key);
    if (!text)
        return;
    handler_describe(lp, text);
    buffer_printf(text,
                  ": %s. The event was speculative, but a reverse handler cannot undo half of one; "
                  "call ebb_fail and go on, or leave the reverse handler out",
                  note->text);
}

static void warn(ebb_lp *lp, enum ebb_runtime_warning warning, const char *text)
{
    struct buffer *out =
        handler_start_warning(lp, warning == EBB_RUNTIME_RANDOM ? WARNING_RANDOM : WARNING_CLOCK);
    if (out)
        buffer_printf(out, "%s", text);
}

static const struct ebb_runtime_kernel KERNEL = {allocate, heap_usable_size, release, write_text,
                                                 may_act,  abandon,          warn};

void runtime_attach(struct pe *pe, const struct plug_in_facts *model)
{
    struct services *services = pe->services;
    services->plug_in = *model;
    runtime_enter_thread(pe);
    if (!model->runtime)
        return;
    model->runtime->kernel = &KERNEL;
    services->standard_output = services->output.files[0];
    services->standard_error = output_add_file(&services->output, "standard error", NULL, stderr);
}

void runtime_enter_thread(struct pe *pe)
{
    const struct ebb_runtime *runtime = pe->services->plug_in.runtime;
    pe->running.thread = runtime ? runtime->this_thread() : &pe->services->no_runtime;
}
