#include "sched/check/contents.h"

#include "base/memory.h"

#include <stdlib.h>

/* How many words apart a container's fields may lie: in C, and in a hash table of C++. */
enum { NEAR = 3, NEAR_IN_TABLE = 7, LARGEST_ELEMENT = 1024 };

/* A picture, and what has been worked out about it. */
struct view {
    struct picture *picture;
    unsigned char *spare; /* 1 for each byte that is no part of the contents */
    bool *reached;        /* by piece, as is the next */
    bool *settled;        /* it has a counterpart, or needs none */
};

struct comparison {
    struct view was, is;
    struct picture *between;
    bool blocks_moved, grew;
    struct difference *difference;
};

static size_t index_of(const struct view *view, const struct piece *piece)
{
    return (size_t)(piece - picture_piece(view->picture, 0));
}

static const uintptr_t *words_of(const struct picture *picture, const struct piece *piece)
{
    return (const uintptr_t *)picture_bytes(picture, piece);
}

/* The block that starts at this address, or NULL. */
static const struct piece *block_at(const struct view *view, uintptr_t address)
{
    const struct piece *piece = picture_find(view->picture, address);
    return piece && index_of(view, piece) && (uintptr_t)piece->span.place == address ? piece : NULL;
}

/* ---- What the containers of C++ leave unused. Each function is given the words at address `self`,
 * and does nothing unless they look like its kind of container. */

static void mark_spare(struct view *view, uintptr_t start, size_t size)
{
    const struct piece *piece = picture_find(view->picture, start);
    const size_t at = piece ? start - (uintptr_t)piece->span.place : 0;
    if (piece)
        memset(view->spare + piece->offset + at, 1, MIN(size, piece->span.size - at));
}

/* The kernel's heap rounds sizes up. */
static bool fills(size_t size, const struct piece *block)
{
    return size <= block->span.size && block->span.size - size <= size / 4 + 16;
}

/* Pointers to the first element, past the last, and past the room for more. */
static void mark_vector(struct view *view, const uintptr_t *word)
{
    const struct piece *block =
        word[0] <= word[1] && word[1] <= word[2] ? block_at(view, word[0]) : NULL;
    if (block && fills(word[2] - word[0], block))
        mark_spare(view, word[1], SIZE_MAX);
}

/* A pointer, a length, and then either the text itself or the capacity of its block. */
static void mark_string(struct view *view, const uintptr_t *word, uintptr_t self)
{
    enum { INLINE = 16 };
    if (word[0] == self + 16 && word[1] < INLINE) {
        mark_spare(view, word[0] + word[1], INLINE - word[1]);
        return;
    }
    const struct piece *block =
        word[2] >= INLINE && word[1] <= word[2] ? block_at(view, word[0]) : NULL;
    if (!block || word[2] >= block->span.size || !fills(word[2] + 1, block) ||
        strnlen((const char *)picture_bytes(view->picture, block), word[2] + 1) != word[1])
        return;
    mark_spare(view, word[0] + word[1], SIZE_MAX);
    mark_spare(view, self + 16, INLINE);
    /* Its text may have been inline before. */
    view->settled[index_of(view, block)] |= word[1] < INLINE;
}

/* A table of blocks and its size, and then for each end: the element, its block's start and end,
 * and the block's place in the table. */
static void mark_deque(struct view *view, const uintptr_t *word, uintptr_t self)
{
    const uintptr_t *front = word + 2, *back = word + 6;
    if (front[3] < word[0] || front[3] > back[3] || (back[3] - word[0]) / 8 >= word[1] ||
        front[0] - front[1] >= front[2] - front[1] || back[0] - back[1] >= back[2] - back[1] ||
        !block_at(view, word[0]) || !block_at(view, front[1]) || !block_at(view, back[1]))
        return;
    mark_spare(view, word[0], SIZE_MAX);
    mark_spare(view, front[1], front[0] - front[1]);
    mark_spare(view, back[0], SIZE_MAX);
    mark_spare(view, self + 5 * sizeof *word, sizeof *word);
    mark_spare(view, self + 9 * sizeof *word, sizeof *word);
}

/* A red-black tree's colour, parent and two children. Adding a key and erasing it can turn it. */
static void mark_tree_node(struct view *view, const uintptr_t *word, uintptr_t self)
{
    const struct piece *piece =
        (uint32_t)word[0] <= 1 ? picture_find(view->picture, word[1]) : NULL;
    const size_t at = piece ? word[1] - (uintptr_t)piece->span.place : 0;
    if (!piece || at % 8 || at + 4 * sizeof *word > piece->span.size)
        return;
    const uintptr_t *parent = words_of(view->picture, piece) + at / 8;
    if ((uint32_t)parent[0] <= 1 && (parent[1] == self || parent[2] == self || parent[3] == self))
        mark_spare(view, self, 4 * sizeof *word);
}

static void mark_containers(struct view *view, const struct piece *piece)
{
    const uintptr_t *word = words_of(view->picture, piece);
    uintptr_t self = (uintptr_t)piece->span.place;
    for (size_t left = piece->span.size / 8; left >= 3; left--, word++, self += 8) {
        if (left >= 4)
            mark_tree_node(view, word, self);
        if (word[0] >> 16 == 0)
            continue;
        mark_vector(view, word);
        if (left >= 4)
            mark_string(view, word, self);
        if (left >= 10)
            mark_deque(view, word, self);
    }
}

static struct view view_create(struct picture *picture, bool uses_malloc)
{
    const size_t count = picture_count(picture);
    picture_sort(picture);
    struct view view = {picture, must_allocate_zeroed(picture->bytes.size + 8, 1),
                        uses_malloc ? picture_trace(picture) : must_allocate(count),
                        must_allocate_zeroed(count, sizeof(bool))};
    for (size_t i = 0; i < count; i++)
        if (!uses_malloc)
            view.reached[i] = true;
        else if (view.reached[i])
            mark_containers(&view, picture_piece(picture, i));
    return view;
}

static void view_destroy(struct view *view)
{
    free(view->spare);
    free(view->reached);
    free(view->settled);
}

/* ---- An array of C: a pointer, with a count and a capacity near it. */

static bool has_element_at(size_t offset, size_t first, size_t end, size_t capacity,
                           const struct piece *block)
{
    size_t size = MIN(block->span.size / capacity, LARGEST_ELEMENT);
    for (; size && fills(size * capacity, block); size--)
        if (offset >= first * size && offset < end * size)
            return true;
    return false;
}

/* `now` and `then` are the integers around a pointer to the block, after the undo and before it. */
static bool counts_cover(const uint32_t *now, const uint32_t *then, size_t count,
                         const struct piece *block, size_t offset)
{
    for (size_t used = 0; used < count; used++)
        for (size_t room = 0; now[used] < then[used] && room < count; room++)
            if (now[room] >= then[used] &&
                has_element_at(offset, now[used], then[used], now[room], block))
                return true;
    return false;
}

/* Whether the byte is in an element that the event added, and its reverse handler dropped. */
static bool is_past_count(const struct comparison *c, const struct piece *block, size_t offset)
{
    struct picture *picture = c->is.picture;
    for (size_t p = 0; c->between && index_of(&c->is, block) && p < picture_count(picture); p++) {
        const struct piece *holder = picture_piece(picture, p), *earlier;
        const uintptr_t *words = words_of(picture, holder);
        for (size_t i = 0, count = holder->span.size / 8; i < count; i++) {
            const size_t from = i - MIN(i, NEAR), to = MIN(i + NEAR + 1, count);
            if (words[i] == (uintptr_t)block->span.place &&
                (earlier = picture_twin(c->between, holder)) &&
                counts_cover((const uint32_t *)(words + from),
                             (const uint32_t *)(words_of(c->between, earlier) + from),
                             2 * (to - from), block, offset))
                return true;
        }
    }
    return false;
}

/* ---- Comparing */

static bool is_link(const struct view *view, uintptr_t word)
{
    return !word || picture_find(view->picture, word);
}

/* Whether word `i` is a capacity that rose, beside a pointer to a new block. */
static bool is_capacity(const struct comparison *c, const struct piece *piece, size_t i,
                        uintptr_t before)
{
    const uintptr_t *words = words_of(c->is.picture, piece);
    const size_t end = MIN(i + NEAR_IN_TABLE + 1, piece->span.size / 8);
    for (size_t near = i - MIN(i, NEAR_IN_TABLE); near < end; near++) {
        const struct piece *block = block_at(&c->is, words[near]);
        if (!block || picture_twin(c->was.picture, block))
            continue;
        bool rose = true;
        for (int shift = 0; shift < 64; shift += 32) {
            const uint32_t old = (uint32_t)(before >> shift), now = (uint32_t)(words[i] >> shift);
            rose &= now == old || (now > old && now <= block->span.size);
        }
        if (rose)
            return true;
    }
    return false;
}

static bool is_spare(const struct comparison *c, const struct piece *was, const struct piece *is,
                     size_t at)
{
    const bool before = !was || at >= was->span.size || c->was.spare[was->offset + at];
    const bool after = !is || at >= is->span.size || c->is.spare[is->offset + at];
    return was && is && was->span.place == is->span.place ? before || after : before && after;
}

/* A piece that is NULL counts as zeros, so the other must hold nothing but links and room. */
static bool pieces_agree(struct comparison *c, const struct piece *was, const struct piece *is)
{
    const size_t size = MIN((was ? was : is)->span.size, (is ? is : was)->span.size);
    for (size_t i = 0; 8 * i < size; i++) {
        const uintptr_t old = was ? words_of(c->was.picture, was)[i] : 0;
        const uintptr_t now = is ? words_of(c->is.picture, is)[i] : 0;
        if (old == now || (c->blocks_moved && is_link(&c->was, old) && is_link(&c->is, now)))
            continue;
        size_t at = 8 * i;
        while (at < MIN(8 * i + 8, size) &&
               (((const char *)&old)[at % 8] == ((const char *)&now)[at % 8] ||
                is_spare(c, was, is, at) || (is && is_past_count(c, is, at))))
            at++;
        if (at == MIN(8 * i + 8, size))
            continue;
        *c->difference = (struct difference){was, is, .offset = at};
        if (!was || !is || !c->blocks_moved || !is_capacity(c, is, i, old))
            return false;
        c->grew = true;
    }
    return true;
}

/* Settles the pieces that stayed where they were, and those that nothing leads to. */
static void settle_twins(struct comparison *c, struct view *view, const struct view *other)
{
    for (size_t i = 0; i < picture_count(view->picture); i++) {
        const struct piece *twin = picture_twin(other->picture, picture_piece(view->picture, i));
        const bool stayed = !view->reached[i] || (twin && other->reached[index_of(other, twin)]);
        view->settled[i] |= stayed;
        c->blocks_moved |= !stayed;
    }
}

static bool twins_agree(struct comparison *c)
{
    for (size_t i = 0; i < picture_count(c->was.picture); i++) {
        const struct piece *was = picture_piece(c->was.picture, i);
        const struct piece *is = picture_twin(c->is.picture, was);
        if (is && c->was.reached[i] == c->is.reached[index_of(&c->is, is)] &&
            !pieces_agree(c, was, is))
            return false;
    }
    return true;
}

struct candidate {
    uint64_t hash; /* of its contents, so that sorting lines up those that are likely to match */
    size_t index;
};

static int compare_candidates(const void *first, const void *second)
{
    const struct candidate *a = first, *b = second;
    return (a->hash > b->hash) - (a->hash < b->hash);
}

static struct candidate *list_unsettled(const struct view *view, size_t *count)
{
    struct candidate *list = must_allocate_zeroed(picture_count(view->picture), sizeof *list);
    for (size_t p = 0; p < picture_count(view->picture); p++) {
        const struct piece *piece = picture_piece(view->picture, p);
        const uintptr_t *words = words_of(view->picture, piece);
        uint64_t hash = 0;
        for (size_t i = 0; !view->settled[p] && i < piece->span.size / 8; i++)
            if (!view->spare[piece->offset + 8 * i] && !is_link(view, words[i]))
                hash = hash_pair(hash, words[i]);
        if (!view->settled[p])
            list[(*count)++] = (struct candidate){hash, p};
    }
    qsort(list, *count, sizeof *list, compare_candidates);
    return list;
}

/* Gives each block that is gone a new one with its contents: of its own size, or else of any. */
static void match_moved_blocks(struct comparison *c, bool of_any_size)
{
    const struct difference noted = *c->difference;
    size_t gone_count = 0, made_count = 0, next = 0;
    struct candidate *gone = list_unsettled(&c->was, &gone_count);
    struct candidate *made = list_unsettled(&c->is, &made_count);
    for (size_t i = 0; i < gone_count; i++)
        for (size_t tried = 0; !c->was.settled[gone[i].index] && tried < made_count; tried++) {
            const size_t index = made[next++ % made_count].index;
            const struct piece *was = picture_piece(c->was.picture, gone[i].index);
            const struct piece *is = picture_piece(c->is.picture, index);
            if (c->is.settled[index] || (!of_any_size && is->span.size != was->span.size) ||
                !pieces_agree(c, was, is))
                continue;
            c->was.settled[gone[i].index] = c->is.settled[index] = true;
            c->grew |= is->span.size > was->span.size;
        }
    free(gone);
    free(made);
    *c->difference = noted;
}

static bool unmatched_blocks_are_empty(struct comparison *c)
{
    size_t gone = 0, made = 0;
    for (size_t i = 0; i < picture_count(c->was.picture); i++) {
        if (!c->was.settled[i] && !pieces_agree(c, picture_piece(c->was.picture, i), NULL))
            return false;
        gone += !c->was.settled[i];
    }
    for (size_t i = 0; i < picture_count(c->is.picture); i++) {
        if (!c->is.settled[i] && !pieces_agree(c, NULL, picture_piece(c->is.picture, i)))
            return false;
        made += !c->is.settled[i];
    }
    c->grew |= made != gone;
    return true;
}

enum likeness contents_compare(struct picture *was, struct picture *is, struct picture *between,
                               bool uses_malloc, struct difference *difference)
{
    *difference = (struct difference){0};
    if (picture_is_plainly_equal(was, is))
        return CONTENTS_SAME;
    struct comparison c = {view_create(was, uses_malloc), view_create(is, uses_malloc), between,
                           .difference = difference};
    settle_twins(&c, &c.was, &c.is);
    settle_twins(&c, &c.is, &c.was);
    bool same = (uses_malloc || !c.blocks_moved) && twins_agree(&c);
    if (same && c.blocks_moved) {
        match_moved_blocks(&c, false);
        match_moved_blocks(&c, true);
        same = unmatched_blocks_are_empty(&c);
    }
    difference->blocks_moved = c.blocks_moved;
    view_destroy(&c.was);
    view_destroy(&c.is);
    return !same ? CONTENTS_DIFFER : c.grew ? CONTENTS_GREW : CONTENTS_SAME;
}
