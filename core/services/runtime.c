#include "services/runtime.h"

#include "services/alloc.h"
#include "services/save.h"
#include "services/snapshot.h"
#include "services/state_saving.h"

#include <errno.h>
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

/* The act may be to free a block of the system's. */
static bool may_act_for_runtime(ebb_lp *lp)
{
    alloc_settle_foreign_stores(lp);
    return may_act(lp);
}

ALWAYS_INLINE bool lies_within(const void *place, const void *start, size_t size)
{
    return (uintptr_t)place - (uintptr_t)start < size;
}

ALWAYS_INLINE bool is_on_stack(const ebb_lp *lp, const void *place)
{
    const char *end = __builtin_frame_address(0);
    return lies_within(place, end, (uintptr_t)lp->guard->stack_top - (uintptr_t)end);
}

ALWAYS_INLINE bool is_in_state(const ebb_lp *lp, const void *place)
{
    return lies_within(place, lp->data->state, type_of(lp)->state_size);
}

static bool is_in_event_or_heap(ebb_lp *lp, const void *place)
{
    struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    if (extra && heap_holds(&extra->heap, &lp->pe->pool, place))
        return true;
    const struct event *event = handler_event(lp);
    return event && lies_within(place, event, sizeof *event + event->size);
}

static bool is_library_data(const ebb_lp *lp, const void *place)
{
    const struct ebb_runtime *runtime = lp->pe->services->plug_in.runtime;
    return place == &errno || (runtime->is_library_data && runtime->is_library_data(place));
}

/* Other LPs may write there too, as they do to the count of a std::shared_ptr, and they are not
 * undone in step with this one. Returns whether to treat the place as the LP's own all the same. */
static COLD bool note_foreign_store(ebb_lp *lp, void *place, size_t size)
{
    const struct plug_in_facts *plug_in = &lp->pe->services->plug_in;
    const bool is_static = (uintptr_t)place - plug_in->statics < plug_in->statics_size;
    if (is_library_data(lp, place))
        return false;
    /* Check mode says more about such a store once it has happened. */
    if (!is_static && lp->pe->call_log)
        return true;
    if (!may_act(lp))
        return false;
    alloc_note_foreign_store(lp, place, size);
    struct buffer *text = handler_start_warning(lp, WARNING_STATIC);
    if (text)
        buffer_printf(text,
                      "the handler changes %s, of which each rank has its own. Such events wait "
                      "until they are safe, and results can differ with the rank count; "
                      "--sync=check names the line",
                      is_static ? "a static or global variable"
                                : "memory that is not its LP's, such as the shared data or what "
                                  "setup allocated");
    return false;
}

static NOINLINE void watch_store_outside_state(ebb_lp *lp, void *place, size_t size)
{
    if (!is_in_event_or_heap(lp, place))
        note_foreign_store(lp, place, size);
}

void runtime_watch_store(void *place, size_t size, ebb_lp *lp, const void *code)
{
    (void)code;
    if (!is_in_state(lp, place) && !is_on_stack(lp, place) && size)
        watch_store_outside_state(lp, place, size);
}

static void log_region(struct region region, void *lp)
{
    if (region.size)
        write_log_add(lp, region.place, region.size);
}

/* A loop may store far more than the LP holds. Then all of the LP is logged, once. */
static NOINLINE void log_in_new_chunk(ebb_lp *lp, void *place, size_t size)
{
    if (write_log_resume(lp->record, size) || lp->call.logged + size <= POOL_MEDIUM) {
        write_log_add(lp, place, size);
        return;
    }
    struct event *event = lp->record->event;
    const struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    const size_t whole =
        type_of(lp)->state_size + event->size + (extra ? extra->heap.slot_bytes : 0);
    if (unlikely(size > lp->pe->memory_cap - MIN(lp->pe->pool.used, lp->pe->memory_cap)))
        guard_retry_when_safe(lp);
    write_log_add(lp, place, size);
    if (likely(lp->call.logged <= 2 * POOL_MEDIUM + MIN(whole, UINT32_MAX / 2)))
        return;
    snapshot_each_region(lp->pe, lp->data, BY_SLAB, log_region, lp);
    log_region((struct region){event->message, event->size}, lp);
    lp->thread->before_store = runtime_watch_store;
}

static NOINLINE void log_store(ebb_lp *lp, void *place, size_t size)
{
    if (write_log_has_room(lp->record, size))
        write_log_add(lp, place, size);
    else
        log_in_new_chunk(lp, place, size);
}

static NOINLINE void log_store_outside_state(ebb_lp *lp, void *place, size_t size)
{
    if (!alloc_is_new(lp->record, place) &&
        (is_in_event_or_heap(lp, place) || note_foreign_store(lp, place, size)))
        log_store(lp, place, size);
}

/* The usual store, of a word of the state, takes no call and no stack frame. */
void runtime_log_store(void *place, size_t size, ebb_lp *lp, const void *code)
{
    (void)code;
    if (!is_in_state(lp, place)) {
        if (!is_on_stack(lp, place) && size)
            log_store_outside_state(lp, place, size);
    } else if (size == sizeof(uint64_t) && write_log_has_room(lp->record, sizeof(uint64_t))) {
        write_log_add(lp, place, sizeof(uint64_t));
    } else if (size) {
        log_store(lp, place, size);
    }
}

static NOINLINE void note_possible_escape(ebb_lp *lp, void *place, size_t size)
{
    if (!is_in_state(lp, place) && !is_on_stack(lp, place) && !is_in_event_or_heap(lp, place) &&
        !is_library_data(lp, place))
        alloc_note_foreign_store(lp, place, size);
}

/* A `before_store` for a safe handler that has called malloc, in case the block goes into a
 * container that LPs share. Until it has met one, it looks only at the usual places. */
static void watch_for_escape(void *place, size_t size, ebb_lp *lp, const void *code)
{
    (void)code;
    const struct services *services = lp->pe->services;
    const size_t reach = services->plug_in.thread_statics_size;
    if (services->has_foreign_stores ||
        (uintptr_t)place - services->plug_in.statics < services->plug_in.statics_size ||
        (uintptr_t)place - (uintptr_t)lp->thread + reach < 2 * reach ||
        lies_within(place, lp->shared, services->shared_size))
        note_possible_escape(lp, place, size);
}

/* The other handlers run once, and what they allocate may be meant to outlive the LP. */
static void *allocate(ebb_lp *lp, size_t size, size_t alignment)
{
    if (type_of(lp)->irreversible ||
        (lp->handler > HANDLER_REVERSE && lp->handler != HANDLER_UNPACK))
        return NULL;
    if (!lp->thread->before_store && !lp->record && lp->handler <= HANDLER_VISIT)
        lp->thread->before_store = watch_for_escape;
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

static const struct ebb_runtime_kernel KERNEL = {
    allocate, heap_usable_size, release, write_text, may_act_for_runtime, abandon, warn};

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
