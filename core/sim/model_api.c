/* The calls that a model makes on its ebb_sim, in setup and in pauses. */
#include "base/exact_sum.h"
#include "base/format.h"
#include "base/memory.h"
#include "run/visit.h"
#include "sim/sim.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define STATE_LIMIT ((size_t)1 << 32)

void ebb_refuse(ebb_sim *sim, const char *format, ...)
{
    struct pe *pe = &sim->run.pe;
    struct buffer *text =
        sim->stage == STAGE_OPTIONS ? sim_start_refusal(sim) : pe_fail(pe, &pe->gvt.key);
    if (!text)
        return;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(text, format, arguments);
    va_end(arguments);
}

static const struct option_value *option_named(ebb_sim *sim, const char *name)
{
    static const struct option_value nothing;
    const struct option_value *value = options_find_visible(&sim->options, name);
    if (!value)
        ebb_refuse(sim, "the model asks for --%s, which it does not declare", name);
    return value ? value : &nothing;
}

int64_t ebb_integer(ebb_sim *sim, const char *option)
{
    const struct option_value *value = option_named(sim, option);
    if (value->declared.type == EBB_REAL || value->declared.type == EBB_SECONDS)
        ebb_refuse(sim, "the model reads --%s with ebb_integer; it needs ebb_real", option);
    return value->integer;
}

double ebb_real(ebb_sim *sim, const char *option)
{
    return option_named(sim, option)->real;
}

const char *ebb_text(ebb_sim *sim, const char *option)
{
    return option_named(sim, option)->text;
}

bool ebb_given(ebb_sim *sim, const char *option)
{
    const struct option_value *value = option_named(sim, option);
    return value->given && value->text;
}

static bool is_in_setup(ebb_sim *sim, const char *call)
{
    if (sim->stage != STAGE_SETUP)
        ebb_refuse(sim, "%s can be called only in setup", call);
    return sim->stage == STAGE_SETUP;
}

ebb_id ebb_add_lps(ebb_sim *sim, const ebb_lp_type *type, ebb_id count)
{
    struct lp_table *lp_table = &sim->run.pe.lp_table;
    const ebb_id first = lp_table->total;
    if (!is_in_setup(sim, __func__))
        return first;
    /* Interface 1 ended with `unpack`. */
    ebb_lp_type whole = {0};
    if (type)
        memcpy(&whole, type,
               sim->model.interface_version > 1 ? sizeof whole : END_OF(ebb_lp_type, unpack));
    const char *name = whole.name ? whole.name : "";
    if (!whole.forward)
        ebb_refuse(sim, "LP type '%s' has no forward handler", name);
    else if (whole.state_size > STATE_LIMIT)
        ebb_refuse(sim, "LP type '%s' has a state of %zu bytes; the limit is %s", name,
                   whole.state_size, format_bytes((double)STATE_LIMIT).text);
    else if (whole.pack ? !whole.unpack : whole.unpack && !whole.flat)
        ebb_refuse(sim, "LP type '%s' needs both a pack and an unpack handler, or neither", name);
    else if (count >= ID_LIMIT - first)
        ebb_refuse(sim, "the model adds %" PRIu64 " LPs of type '%s'; the limit is %s in all",
                   count, name, format_count(ID_LIMIT - 1).text);
    else if (!lp_table_add(lp_table, &whole, count))
        ebb_refuse(sim, "the model has more than %d LP types", TYPE_LIMIT);
    return first;
}

static bool may_set_lookahead(ebb_sim *sim, double lookahead, const char *call)
{
    if (!(lookahead >= 0))
        ebb_refuse(sim, "the model sets a lookahead of %g; it must be zero or more", lookahead);
    return lookahead >= 0 && is_in_setup(sim, call);
}

void ebb_set_lookahead(ebb_sim *sim, double lookahead)
{
    if (may_set_lookahead(sim, lookahead, __func__))
        sim->run.pe.lookahead = lookahead;
}

void ebb_set_group_lookahead(ebb_sim *sim, double lookahead)
{
    if (may_set_lookahead(sim, lookahead, __func__))
        sim->run.pe.group_lookahead = lookahead;
}

void ebb_set_default_end(ebb_sim *sim, double end)
{
    if (!is_in_setup(sim, __func__))
        return;
    sim_set_default_end(sim, end);
    struct run *run = &sim->run;
    run->pe.dropped_from = run->end = run->settings.end = ebb_real(sim, "end");
}

void *ebb_share(ebb_sim *sim, size_t size)
{
    void *block = memset(must_allocate(size), 0, size);
    /* Even after an error, the caller gets a block that it can fill in. */
    buffer_append(&sim->shared_blocks, &block, sizeof block);
    if (sim->shared)
        ebb_refuse(sim, "ebb_share can be called only once");
    if (sim->shared || !is_in_setup(sim, __func__))
        return block;
    sim->shared = block;
    struct pe *pe = &sim->run.pe;
    sim->run.services.shared_size = size;
    pe->running.shared = pe->mapping.shared = sim->stand_in.shared = sim->shared;
    return sim->shared;
}

void ebb_set_groups(ebb_sim *sim, ebb_id groups, ebb_id (*group_of)(ebb_id lp, const void *shared))
{
    if (!groups || groups >= ID_LIMIT || !group_of) {
        ebb_refuse(sim, "ebb_set_groups needs a function, and from 1 to %s groups",
                   format_count(ID_LIMIT - 1).text);
    } else if (is_in_setup(sim, __func__)) {
        sim->run.pe.mapping.groups = groups;
        sim->run.pe.mapping.group_of = group_of;
    }
}

void ebb_set_partition(ebb_sim *sim, int (*rank_of)(ebb_id group, int ranks, const void *shared))
{
    if (is_in_setup(sim, __func__))
        sim->run.pe.mapping.rank_of = rank_of;
}

ebb_file *ebb_open(ebb_sim *sim, const char *option)
{
    const struct option_value *value = option_named(sim, option);
    if (value->declared.type != EBB_OUTPUT_FILE || !value->of_model)
        ebb_refuse(sim, "ebb_open needs an EBB_OUTPUT_FILE option of the model's, not --%s",
                   option);
    else if (value->text && is_in_setup(sim, __func__))
        return sim_add_output(sim, value->declared.name);
    return NULL;
}

int ebb_rank(const ebb_sim *sim)
{
    return sim->net->rank;
}

int ebb_ranks(const ebb_sim *sim)
{
    return sim->net->ranks;
}

ebb_lp *ebb_stand_in(ebb_sim *sim)
{
    if (!sim->stand_in.pe)
        sim_make_idle_stand_in(sim);
    return &sim->stand_in;
}

void ebb_pause_at(ebb_sim *sim, double time)
{
    const double now = run_now(&sim->run);
    if (sim->stage == STAGE_OPTIONS)
        ebb_refuse(sim, "ebb_pause_at cannot be called before the run has started");
    else if (!sim->model.pause)
        ebb_refuse(sim, "the model calls ebb_pause_at, but has no .pause hook");
    else if (sim->stage == STAGE_SETUP ? !(time >= now) : !(time > now))
        ebb_refuse(sim, "the model asks at time %s for a pause at %s, which is not ahead",
                   format_real(now).text, format_real(time).text);
    else
        pauses_ask(&sim->run.pauses, time);
}

/* Each joint call first asks whether any rank has failed or makes another, since that rank will
 * never take part in this one. */
static bool all_have_come(ebb_sim *sim, enum joint_call call)
{
    if (sim->stage == STAGE_OPTIONS)
        ebb_refuse(sim, "a sum, a gather or a visit cannot come before the run has started");
    if (sim->run.in_handlers) {
        atomic_store(&sim->run.stray_call, true);
        return false;
    }
    return sim_meet_together(sim, call);
}

void ebb_visit(ebb_sim *sim, void (*visit)(ebb_lp *lp, void *state, void *context), void *context)
{
    if (sim->stage < STAGE_RUNNING)
        ebb_refuse(sim, "ebb_visit cannot be called before the run has started");
    if (sim->stage < STAGE_RUNNING || !all_have_come(sim, JOINT_VISIT))
        return;
    const bool over = sim->stage == STAGE_OVER;
    run_make_room_for_visit(&sim->run);
    if (!over)
        run_reopen(&sim->run);
    visit_lps_together(&sim->run, over ? HANDLER_FINISH : HANDLER_VISIT, run_now(&sim->run), visit,
                       context);
}

static void merge_sums(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)context;
    struct exact_sum sum = {0};
    exact_sum_absorb(&sum, &(struct decoder){value->bytes, value->size, false});
    exact_sum_absorb(&sum, &(struct decoder){other, size, false});
    buffer_clear(value);
    exact_sum_pack(&sum, value);
    exact_sum_destroy(&sum);
}

double ebb_sum(ebb_sim *sim, const double *terms, size_t count)
{
    struct exact_sum sum = {0};
    for (size_t i = 0; i < count; i++)
        exact_sum_add(&sum, terms[i]);
    struct buffer value = {0};
    exact_sum_pack(&sum, &value);
    exact_sum_destroy(&sum);
    if (all_have_come(sim, JOINT_SUM))
        collective_reduce(sim->net, &value, merge_sums, NULL);
    exact_sum_absorb(&sum, &(struct decoder){value.bytes, value.size, false});
    const double total = exact_sum_value(&sum);
    exact_sum_destroy(&sum);
    buffer_destroy(&value);
    return total;
}

static void add_integers(struct buffer *value, const void *other, size_t size, const void *sim)
{
    if (size != value->size)
        ebb_refuse((ebb_sim *)sim, "the ranks call ebb_sum_integers with different counts");
    uint64_t *sums = (uint64_t *)value->bytes;
    for (size_t i = 0; i < MIN(size, value->size) / sizeof *sums; i++)
        sums[i] += ((const uint64_t *)other)[i];
}

void ebb_sum_integers(ebb_sim *sim, int64_t *values, size_t count)
{
    if (!all_have_come(sim, JOINT_SUM_INTEGERS))
        return;
    struct buffer value = {0};
    buffer_set(&value, values, count * sizeof *values);
    collective_reduce(sim->net, &value, add_integers, sim);
    if (count)
        memcpy(values, value.bytes, MIN(value.size, count * sizeof *values));
    buffer_destroy(&value);
}

const void *ebb_share_input(ebb_sim *sim, void *bytes, size_t *size)
{
    const bool gives = !sim->net->rank;
    if (is_in_setup(sim, __func__) && gives && !bytes)
        ebb_refuse(sim, "ebb_share_input needs a block from malloc on rank 0");
    struct host_copy copy = {0};
    if (all_have_come(sim, JOINT_SHARE_INPUT))
        copy = host_copies_add_together(&sim->inputs, sim->net, bytes, gives ? *size : 0);
    else if (gives)
        free(bytes);
    *size = copy.size;
    return copy.bytes;
}

void *ebb_gather(ebb_sim *sim, const void *bytes, size_t size, size_t *total_size)
{
    *total_size = 0;
    if (!all_have_come(sim, JOINT_GATHER))
        return NULL;
    struct buffer all = {0};
    buffer_set(&all, bytes, size);
    collective_gather_everywhere(sim->net, &all);
    buffer_extend(&all, 0);
    *total_size = all.size;
    return all.bytes;
}
