#include "base/codec.h"

void put_word(struct buffer *out, uint64_t word)
{
    memcpy(buffer_extend(out, sizeof word), &word, sizeof word);
}

void put_real(struct buffer *out, double value)
{
    put_word(out, bits_of(value));
}

size_t start_field(struct buffer *out)
{
    put_word(out, 0);
    return out->size;
}

void end_field(struct buffer *out, size_t start)
{
    const uint64_t size = out->size - start;
    memcpy(out->bytes + start - sizeof size, &size, sizeof size);
    buffer_append(out, &(uint64_t){0}, round_up(size, 8) - size);
}

void put_field(struct buffer *out, const void *bytes, size_t size)
{
    const size_t start = start_field(out);
    buffer_append(out, bytes, size);
    end_field(out, start);
}

void put_text(struct buffer *out, const char *text)
{
    put_field(out, text, text ? strlen(text) + 1 : 0);
}

static const char *take(struct decoder *in, uint64_t size)
{
    if (size > in->left || round_up(size, 8) > in->left) {
        *in = (struct decoder){.damaged = true};
        return NULL;
    }
    const char *start = in->at;
    in->at += round_up(size, 8);
    in->left -= round_up(size, 8);
    return start;
}

uint64_t get_word(struct decoder *in)
{
    uint64_t word = 0;
    const char *bytes = take(in, sizeof word);
    if (bytes)
        memcpy(&word, bytes, sizeof word);
    return word;
}

double get_real(struct decoder *in)
{
    return double_of(get_word(in));
}

struct field get_bytes(struct decoder *in, uint64_t size)
{
    const char *bytes = size ? take(in, size) : NULL;
    return (struct field){bytes, bytes ? size : 0};
}

struct field get_field(struct decoder *in)
{
    return get_bytes(in, get_word(in));
}

const char *get_text(struct decoder *in)
{
    const struct field block = get_field(in);
    if (block.size && block.bytes[block.size - 1] != '\0')
        *in = (struct decoder){.damaged = true};
    return in->damaged ? NULL : block.bytes;
}

size_t get_count(struct decoder *in)
{
    const uint64_t count = get_word(in);
    if (count > in->left / 8)
        *in = (struct decoder){.damaged = true};
    return in->damaged ? 0 : count;
}
