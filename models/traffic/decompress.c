/* zlib's gzread is not used, since some versions take a file that is cut short for a whole one. */
#include "decompress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static void *open_gzip(void)
{
    z_stream *stream = calloc(1, sizeof *stream);
    if (stream && inflateInit2(stream, 16 + MAX_WBITS) == Z_OK)
        return stream;
    free(stream);
    return NULL;
}

/* A file may have several members, and padding after them. */
static bool step_gzip(void *state, struct span *in, struct span *out, bool *whole)
{
    z_stream *stream = state;
    while (*whole && in->size && !*in->bytes)
        span_skip(in, 1);
    if (*whole && !in->size)
        return true;
    if (*whole)
        inflateReset(stream);
    stream->next_in = in->bytes;
    stream->avail_in = (uInt)in->size;
    stream->next_out = out->bytes;
    stream->avail_out = (uInt)out->size;
    const int status = inflate(stream, Z_NO_FLUSH);
    span_skip(in, in->size - stream->avail_in);
    span_skip(out, out->size - stream->avail_out);
    *whole = status == Z_STREAM_END;
    return *whole || status == Z_OK || status == Z_BUF_ERROR;
}

static void close_gzip(void *stream)
{
    inflateEnd(stream);
    free(stream);
}

static const struct codec GZIP = {"the gzip data is damaged or cut short", open_gzip, step_gzip,
                                  close_gzip};

static bool starts_with(struct span span, const char *magic)
{
    return span.size >= strlen(magic) && !memcmp(span.bytes, magic, strlen(magic));
}

static const char *choose_codec(struct decompressor *from)
{
    static const char *const OTHERS[] = {"BZh", "\xfd\x37zXZ", "PK\3\4", "\4\x22\x4d\x18"};
    const struct span start = from->waiting;
    from->started = true;
    for (size_t i = 0; i < sizeof OTHERS / sizeof *OTHERS; i++)
        if (starts_with(start, OTHERS[i]))
            return "the file is packed with bzip2, xz, zip or lz4; unpack it, or use gzip or zstd";
    if (starts_with(start, "\x1f\x8b"))
        from->codec = &GZIP;
    /* pzstd starts with a frame that is to be skipped. */
    if (starts_with(start, "\x28\xb5\x2f\xfd") || starts_with(start, "\x50\x2a\x4d\x18")) {
        from->codec = CODEC_ZSTD;
        if (!from->codec)
            return "the file is in zstd, and this build has no libzstd; unpack it with unzstd";
    }
    return from->codec && !(from->state = from->codec->open()) ? "out of memory" : NULL;
}

static const char *refill(struct decompressor *from)
{
    from->waiting = (struct span){from->raw, fread(from->raw, 1, sizeof from->raw, from->file)};
    from->taken += from->waiting.size;
    if (ferror(from->file))
        return strerror(errno);
    return from->started ? NULL : choose_codec(from);
}

static void copy_plain(struct span *in, struct span *out)
{
    const size_t size = in->size < out->size ? in->size : out->size;
    memcpy(out->bytes, in->bytes, size);
    span_skip(in, size);
    span_skip(out, size);
}

const char *decompress_read(struct decompressor *from, struct span *out)
{
    struct span room = *out;
    while (room.size) {
        const char *problem = from->waiting.size ? NULL : refill(from);
        if (problem)
            return problem;
        const size_t room_before = room.size;
        const bool at_end = !from->waiting.size;
        if (at_end && (!from->codec || from->whole))
            break;
        if (!from->codec)
            copy_plain(&from->waiting, &room);
        else if (!from->codec->step(from->state, &from->waiting, &room, &from->whole) ||
                 (at_end && room.size == room_before && !from->whole))
            return from->codec->damaged;
    }
    out->size -= room.size;
    return NULL;
}

void decompress_close(struct decompressor *from)
{
    if (from->state)
        from->codec->close(from->state);
    fclose(from->file);
}
