#include "checkpoint/global_state.h"

#include "services/packing.h"
#include "sim/results.h"

/* In the order of the format. */
static const size_t COUNTS[] = {
    offsetof(struct pe_counts, committed),     offsetof(struct pe_counts, remote),
    offsetof(struct pe_counts, rolled_back),   offsetof(struct pe_counts, rollbacks),
    offsetof(struct pe_counts, anti_messages), offsetof(struct pe_counts, coasted),
    offsetof(struct pe_counts, past_end)};

static uint64_t *count_at(struct pe *pe, size_t index)
{
    return (uint64_t *)((char *)&pe->counts + COUNTS[index]);
}

static void pack_counts(ebb_sim *sim, struct buffer *out)
{
    int64_t totals[COUNT_OF(COUNTS)];
    for (size_t i = 0; i < COUNT_OF(COUNTS); i++)
        totals[i] = (int64_t)*count_at(&sim->run.pe, i);
    ebb_sum_integers(sim, totals, COUNT_OF(totals));
    buffer_append(out, totals, sizeof totals);
}

/* Shared out evenly, since the ranks that counted them are gone. */
static void unpack_counts(ebb_sim *sim, struct decoder *in)
{
    const uint64_t ranks = (uint64_t)sim->net->ranks, rank = (uint64_t)sim->net->rank;
    sim->run.pe.counts = (struct pe_counts){0};
    sim->run.migrations = 0;
    for (size_t i = 0; i < COUNT_OF(COUNTS); i++) {
        const uint64_t total = get_word(in);
        *count_at(&sim->run.pe, i) = total / ranks + (rank < total % ranks);
    }
}

void global_state_note_shared(const ebb_sim *sim, struct buffer *baseline)
{
    if (!sim->model.pack && !baseline->size)
        buffer_set(baseline, sim->shared, sim->run.services.shared_size);
}

/* With no handler, the bytes that have changed since the baseline. The others may be pointers,
 * which a later setup will have set anew. */
static void pack_shared(ebb_sim *sim, const struct buffer *baseline, struct buffer *out)
{
    const size_t start = start_field(out);
    if (sim->model.pack)
        packing_run_pack(&sim->stand_in, sim->model.pack, sim->shared, out);
    const char *now = sim->shared, *then = baseline->bytes;
    for (size_t at = 0, size = baseline->size, end; at < size; at = end + 1) {
        for (end = at; end < size && now[end] != then[end];)
            end++;
        if (end > at) {
            put_word(out, at);
            put_field(out, now + at, end - at);
        }
    }
    end_field(out, start);
}

static void unpack_shared(ebb_sim *sim, const struct buffer *baseline, bool plain,
                          struct decoder *in)
{
    const struct field packed = get_field(in);
    if (sim->run.services.converts && (plain || !sim->model.unpack)) {
        if (packed.size)
            ebb_refuse(sim, "pauses had changed the shared data, which carries over only if both "
                            "versions have .pack and .unpack hooks");
        return;
    }
    if (sim->model.unpack) {
        if (!in->damaged)
            packing_run_unpack(&sim->stand_in, sim->model.unpack, sim->shared, packed.bytes,
                               packed.size);
        return;
    }
    const size_t size = baseline->size;
    message_copy(sim->shared, baseline->bytes, size);
    for (struct decoder changes = decoder_of(packed); changes.left && !in->damaged;) {
        const uint64_t at = get_word(&changes);
        const struct field bytes = get_field(&changes);
        in->damaged = changes.damaged || at > size || bytes.size > size - at;
        if (!in->damaged)
            message_copy((char *)sim->shared + at, bytes.bytes, bytes.size);
    }
}

static void pack_results(ebb_sim *sim, struct buffer *out)
{
    results_merge_tallies_together(sim);
    const size_t start = start_field(out);
    tallies_pack(&sim->tallies, out);
    end_field(out, start);
    put_word(out, sim->figure_count);
    for (size_t i = 0; i < sim->figure_count; i++) {
        put_text(out, sim->figures[i].name);
        put_real(out, sim->figures[i].value);
    }
}

static void unpack_results(ebb_sim *sim, struct decoder *in)
{
    results_destroy(sim);
    tallies_destroy(&sim->run.services.tallies);
    const struct field tallies = get_field(in);
    in->damaged |= !tallies_absorb(&sim->tallies, tallies.bytes, tallies.size);
    if (sim->net->rank == 0 && !in->damaged)
        tallies_absorb(&sim->run.services.tallies, tallies.bytes, tallies.size);
    for (size_t left = get_count(in); left; left--) {
        const char *name = get_text(in);
        ebb_figure(sim, name, get_real(in));
    }
}

static void pack_measurements(ebb_sim *sim, struct buffer *out)
{
    const struct services *services = &sim->run.services;
    struct buffer packed = {0};
    levels_pack(&services->levels, true, &packed);
    collective_reduce(sim->net, &packed, levels_combine, NULL);
    put_field(out, packed.bytes, packed.size);
    buffer_clear(&packed);
    output_pack_sums(&services->output, &packed);
    put_field(out, packed.bytes, packed.size);
    buffer_destroy(&packed);
    ledger_pack(&services->stand_in_ledger, out);
}

/* Checkpoint format 1 ends before them. */
static void unpack_measurements(ebb_sim *sim, struct decoder *in)
{
    struct services *services = &sim->run.services;
    if (!in->left)
        return;
    sim_renew_stand_in(sim, sim->stand_in.now);
    levels_clear(&services->levels);
    const struct field levels = get_field(in);
    if (sim->net->rank == 0)
        in->damaged |= !levels_absorb(&services->levels, levels.bytes, levels.size);
    output_unpack_sums(&services->output, decoder_of(get_field(in)));
    ledger_unpack(&sim->run.pe, &services->stand_in_ledger, in);
}

void global_state_pack_together(ebb_sim *sim, const struct buffer *baseline, struct buffer *out)
{
    struct run *run = &sim->run;
    put_real(out, run->pe.gvt.key.time);
    put_real(out, run->gvt.result.latest);
    put_real(out, run->pe.stop_time);
    put_real(out, sim->seconds);
    put_word(out, run->rounds);
    put_word(out, sim->stand_in.data->random);
    pack_counts(sim, out);
    pauses_agree_together(&run->pauses, sim->net);
    pauses_pack(&run->pauses, out);
    pack_results(sim, out);
    pack_shared(sim, baseline, out);
    pack_measurements(sim, out);
}

void global_state_unpack(ebb_sim *sim, const struct buffer *baseline, bool plain,
                         struct decoder *in)
{
    struct run *run = &sim->run;
    const double now = get_real(in);
    run_start_again_at(run, now);
    sim_renew_stand_in(sim, now);
    run->pe.latest = get_real(in);
    run->pe.stop_time = get_real(in);
    in->damaged |= !(now >= 0 && run->pe.stop_time >= now);
    sim->seconds = get_real(in);
    run->rounds = get_word(in);
    sim->stand_in.data->random = get_word(in);
    unpack_counts(sim, in);
    for (size_t left = get_count(in); left; left--) {
        const double time = get_real(in);
        in->damaged |= !(time >= now) || !sim->model.pause;
        pauses_add_agreed(&run->pauses, time);
    }
    unpack_results(sim, in);
    unpack_shared(sim, baseline, plain, in);
    unpack_measurements(sim, in);
}
