/* An LP's further random streams. Each has a counter in the LP's ledger, and a salt of its own. */
#include "services/ledger.h"
#include "services/state_saving.h"

struct stream_effect {
    struct effect effect;
    struct stream before;
};

static struct stream *stream_of(struct pe *pe, struct lp *lp, uint64_t number)
{
    bool is_new;
    struct stream *stream = ledger_item(pe, ledger_of(pe, lp), PAGE_STREAMS, number, &is_new);
    if (is_new)
        stream->counter = hash_pair(generator_first_counter(pe->order.seed, lp->id), number);
    return stream;
}

static void undo_draws(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct stream before = ((struct stream_effect *)effect)->before;
    *stream_of(pe, record->event->receiver, before.number) = before;
}

static const struct effect_kind DRAWS = {sizeof(struct stream_effect), .undo = undo_draws};

static uint64_t *open_counter(ebb_lp *lp, uint64_t number)
{
    struct stream *stream = stream_of(lp->pe, lp->data, number);
    if (lp->record) {
        struct stream_effect *noted =
            record_add_effect(lp->record, &lp->pe->pool, &DRAWS, sizeof *noted);
        noted->before = *stream;
    }
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the log holds any word
    replay_log_put(lp, (void *)(uintptr_t)stream->counter);
    return &stream->counter;
}

/* A coasting handler draws what it drew before, and leaves the LP's counters where they are. */
static uint64_t *replayed_counter(ebb_lp *lp, uint64_t number)
{
    struct services *services = lp->pe->services;
    if (lp->generator.counter != &services->coasting.counter)
        services->coasting.first_stream = lp->generator.counter;
    if (!number)
        return services->coasting.first_stream;
    services->coasting.counter = (uintptr_t)replay_log_get(lp);
    return &services->coasting.counter;
}

void ebb_use_stream(ebb_lp *lp, uint64_t stream)
{
    uint64_t *counter = lp->generator.counter;
    if (lp->handler == HANDLER_COAST)
        counter = replayed_counter(lp, stream);
    else if (lp->handler == HANDLER_REVERSE)
        handler_forbid_call(lp, __func__);
    else if (lp->handler != HANDLER_COMMIT) /* which has a counter that its event seeds */
        counter = stream ? open_counter(lp, stream) : &lp->data->random;
    generator_attach(&lp->generator, counter, lp->data->id);
    lp->generator.salt ^= hash_word(stream);
}
