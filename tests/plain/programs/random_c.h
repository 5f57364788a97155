/* random_c.h: the state of a random program in C. */
#pragma once

#include "random_model.h"

#include <assert.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    int64_t words[5];
} record;

typedef int32_t vector __attribute__((vector_size(16)));

typedef struct node {
    struct node *next;
    uint64_t value;
} node;

typedef struct {
    struct {
        uint8_t bytes[48];
        uint16_t shorts[8];
        int ints[16];
        uint64_t longs[8];
        double reals[4];
        __extension__ unsigned __int128 wide;
        vector lanes;
        record records[3];
        struct {
            unsigned low : 3, middle : 11, high : 18;
        } bits;
        struct __attribute__((packed)) {
            char first;
            uint64_t odd;
            uint32_t field : 24;
        } packed;
        union {
            uint64_t whole;
            uint8_t parts[8];
        } either;
        atomic_uint counter;
        unsigned seed;
        char text[40];
        size_t length;
    } flat;
    uint64_t *array; /* of flat.length */
    node *list;
    char *name, *cursor;
} state;

static size_t state_size(void)
{
    return sizeof(state);
}

static void create(void *memory)
{
    state *s = memory;
    s->name = strdup("new");
    s->cursor = s->flat.text;
}

static __attribute__((noinline, unused)) record make_record(uint64_t a)
{
    return (record){{(int64_t)a, 1, (int64_t)a / 3, 2, (int64_t)a % 7}};
}

static __attribute__((unused)) int compare_ints(const void *one, const void *other)
{
    return (*(const int *)one > *(const int *)other) - (*(const int *)one < *(const int *)other);
}

static __attribute__((unused)) void push(state *s, node *added, uint64_t value)
{
    *added = (node){s->list, value};
    s->list = added;
}

static uint64_t summary(const void *memory)
{
    const state *s = memory;
    uint64_t hash = mix_bytes((uint64_t)(s->cursor - s->flat.text), &s->flat, sizeof s->flat);
    hash = mix_bytes(hash, s->array, s->flat.length * sizeof *s->array);
    for (const node *at = s->list; at; at = at->next)
        hash = mix(hash, at->value);
    return mix_bytes(hash, s->name, strlen(s->name));
}

static void pack(ebb_lp *lp, const void *memory)
{
    const state *s = memory;
    size_t sizes[] = {strlen(s->name) + 1, (size_t)(s->cursor - s->flat.text), 0};
    for (const node *at = s->list; at; at = at->next)
        sizes[2]++;
    ebb_pack(lp, sizes, sizeof sizes);
    ebb_pack(lp, s->name, sizes[0]);
    for (size_t i = 0; i < s->flat.length; i++)
        ebb_pack(lp, &s->array[i], sizeof *s->array);
    for (const node *at = s->list; at; at = at->next)
        ebb_pack(lp, &at->value, sizeof at->value);
}

static void unpack(ebb_lp *lp, void *memory)
{
    state *s = memory;
    size_t sizes[3];
    ebb_unpack(lp, sizes, sizeof sizes);
    ebb_unpack(lp, s->name = malloc(sizes[0]), sizes[0]);
    s->cursor = s->flat.text + sizes[1];
    s->array = calloc(s->flat.length + 1, sizeof *s->array);
    for (size_t i = 0; i < s->flat.length; i++)
        ebb_unpack(lp, &s->array[i], sizeof *s->array);
    node **end = &s->list;
    for (*end = NULL; sizes[2]--; end = &(*end)->next) {
        *end = calloc(1, sizeof **end);
        ebb_unpack(lp, &(*end)->value, sizeof(*end)->value);
    }
}
