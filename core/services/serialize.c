#include "services/serialize.h"

#include "services/packing.h"
#include "services/services.h"
#include "services/timers.h"

#include <math.h>

/* An item's first word holds the LP's id, with these above it. */
#define ITEM_IS_LP (UINT64_C(1) << 63)
#define ITEM_WAS_REMOTE (UINT64_C(1) << 62)
/* Whatever else an LP has follows it as items with this bit, a kind above the id, and one field.
 * An LP that lacks such a thing has no item for it, so a new kind needs no new format. */
#define ITEM_IS_EXTRA (UINT64_C(1) << 61)
#define ITEM_IS_LEDGER (ITEM_IS_EXTRA | UINT64_C(1) << ID_BITS)

struct loader {
    struct buffer *(*buffer_for)(ebb_id lp, void *context);
    void *context;
};

void serialize_lp(struct pe *pe, struct lp *lp, struct buffer *out)
{
    const uint64_t words[] = {ITEM_IS_LP | lp->id, lp->random, lp->digest, lp->sends};
    buffer_append(out, words, sizeof words);
    put_field(out, lp->state, lp_table_type(&pe->lp_table, lp)->declared.state_size);
    const size_t start = start_field(out);
    packing_pack_lp(pe, lp, &pe->gvt.key, out);
    end_field(out, start);
    const struct ledger *ledger = ledger_find(pe, lp);
    if (ledger) {
        put_word(out, ITEM_IS_LEDGER | lp->id);
        const size_t pages = start_field(out);
        ledger_pack(ledger, out);
        end_field(out, pages);
    }
}

void serialize_event(const struct event *event, ebb_id receiver, struct buffer *out)
{
    const struct key *key = &event->key;
    const uint64_t words[] = {(event->remote ? ITEM_WAS_REMOTE : 0) | receiver, bits_of(key->time),
                              key->origin, key->count, event->timer};
    buffer_append(out, words, sizeof words);
    put_field(out, event->message, event->size);
}

/* For queue_filter, and keeps all. */
static bool pack_event(struct key *key, void *context)
{
    const struct loader *loader = context;
    const struct event *event = event_of(key);
    if (event->status != EVENT_DEAD)
        serialize_event(event, event->receiver->id,
                        loader->buffer_for(event->receiver->id, loader->context));
    return true;
}

void serialize_lps(struct pe *pe, struct buffer *(*buffer_for)(ebb_id lp, void *context),
                   void *context)
{
    for (size_t i = 0; i < pe->lp_table.count; i++) {
        struct lp *lp = lp_table_at(&pe->lp_table, i);
        serialize_lp(pe, lp, buffer_for(lp->id, context));
    }
    queue_filter(&pe->queue, pack_event, &(struct loader){buffer_for, context});
}

/* The state that an earlier version of the model wrote is the start of what `unpack` reads. */
static void convert_lp(struct pe *pe, struct lp *lp, struct field state, struct field reached)
{
    struct buffer both = {0};
    buffer_append(&both, state.bytes, state.size);
    buffer_append(&both, reached.bytes, reached.size);
    packing_unpack_lp(pe, lp, &pe->gvt.key, both.bytes, both.size);
    buffer_destroy(&both);
}

static void unpack_lp(struct pe *pe, struct lp *lp, struct decoder *in)
{
    const uint64_t random = get_word(in), digest = get_word(in), sends = get_word(in);
    const struct field state = get_field(in), reached = get_field(in);
    if (!lp)
        return;
    const ebb_lp_type *type = &lp_table_type(&pe->lp_table, lp)->declared;
    const bool converts = pe->services->converts && type->unpack;
    in->damaged |= !converts && state.size != type->state_size;
    if (in->damaged)
        return;
    lp->random = random;
    lp->digest = digest;
    lp->sends = sends;
    if (converts) {
        convert_lp(pe, lp, state, reached);
        return;
    }
    message_copy(lp->state, state.bytes, state.size);
    packing_unpack_lp(pe, lp, &pe->gvt.key, reached.bytes, reached.size);
}

static struct event *recreate_event(struct pe *pe, struct lp *lp, struct key key,
                                    struct field message)
{
    if (!pe->services->converts || !lp_table_type(&pe->lp_table, lp)->declared.unpack_message)
        return event_create(&pe->pool, lp, key, message.bytes, message.size);
    /* A copy is aligned for any type. */
    struct buffer old = {0}, converted = {0};
    buffer_set(&old, message.bytes, message.size);
    packing_convert_message(pe, lp, key.time, &old, &converted);
    struct event *event = event_create(&pe->pool, lp, key, converted.bytes, converted.size);
    buffer_destroy(&old);
    buffer_destroy(&converted);
    return event;
}

static void unpack_event(struct pe *pe, struct lp *lp, bool remote, struct decoder *in)
{
    struct key key = {.time = get_real(in)};
    key.origin = get_word(in);
    key.count = get_word(in);
    const uint64_t timer = get_word(in);
    const struct field message = get_field(in);
    in->damaged |= !(key.time >= pe->gvt.key.time && isfinite(key.time)) || signbit(key.time) ||
                   !key_sends(&key) || timer > TIMER_LIMIT || message.size > MESSAGE_LIMIT ||
                   key_places_size(&key); /* a pause never falls within an instant */
    in->damaged |= lp && timer && timer_is_pending(pe, lp, (uint32_t)timer - 1);
    if (!lp || in->damaged)
        return;
    struct event *event = recreate_event(pe, lp, key, message);
    event->remote = remote;
    event->timer = (uint32_t)timer;
    if (timer)
        timer_register(pe, event);
    queue_insert(&pe->queue, &event->key);
}

static void unpack_ledger(struct pe *pe, struct lp *lp, struct decoder *in)
{
    struct decoder pages = decoder_of(get_field(in));
    if (lp)
        ledger_unpack(pe, ledger_of(pe, lp), &pages);
    in->damaged |= pages.damaged;
}

/* `lp` is NULL if the item is only to be passed over. */
static void unpack_item(struct pe *pe, struct lp *lp, uint64_t first, struct decoder *in)
{
    if (first & ITEM_IS_LP)
        unpack_lp(pe, lp, in);
    else if ((first & ~(ID_LIMIT - 1)) == ITEM_IS_LEDGER)
        unpack_ledger(pe, lp, in);
    else if (first & ITEM_IS_EXTRA)
        in->damaged = true; /* no other kind is defined */
    else
        unpack_event(pe, lp, first & ITEM_WAS_REMOTE, in);
}

uint64_t deserialize_or_pass_on(struct pe *pe, struct decoder *in,
                                struct buffer *(*buffer_for)(ebb_id lp, void *context),
                                void *context)
{
    uint64_t lps = 0;
    while (in->left && !in->damaged) {
        const char *start = in->at;
        const uint64_t first = get_word(in);
        const ebb_id id = first & (ID_LIMIT - 1);
        struct lp *lp = lp_table_find(&pe->lp_table, id);
        unpack_item(pe, lp, first, in);
        lps += lp && first & ITEM_IS_LP;
        in->damaged |= id >= pe->lp_table.total;
        if (!lp && buffer_for && !in->damaged)
            buffer_append(buffer_for(id, context), start, (size_t)(in->at - start));
    }
    return lps;
}

uint64_t deserialize_lps(struct pe *pe, struct decoder *in)
{
    return deserialize_or_pass_on(pe, in, NULL, NULL);
}

void deserialize_arrivals(struct pe *pe, struct decoder *in)
{
    while (in->left && !in->damaged) {
        const uint64_t first = get_word(in);
        const ebb_id id = first & (ID_LIMIT - 1);
        unpack_item(pe,
                    first & ITEM_IS_LP ? lp_table_add_lp(&pe->lp_table, id)
                                       : lp_table_find(&pe->lp_table, id),
                    first, in);
    }
}
