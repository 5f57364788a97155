#include "base/compress.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static void *allocate(void *context, unsigned count, unsigned size)
{
    (void)context;
    return must_allocate((size_t)count * size);
}

static void compress_gzip(const void *text, size_t size, struct buffer *out)
{
    enum { LEVEL = 3, GZIP_WINDOW = 16 + MAX_WBITS, MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = (Bytef *)text, .avail_in = (uInt)size, .zalloc = allocate};
    deflateInit2(&stream, LEVEL, Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    stream.avail_out = (uInt)deflateBound(&stream, size);
    stream.next_out = buffer_extend(out, stream.avail_out);
    const int status = deflate(&stream, Z_FINISH);
    assert(status == Z_STREAM_END);
    (void)status;
    buffer_cut(out, out->size - stream.avail_out);
    deflateEnd(&stream);
}

static bool ends_with(const char *path, const char *end)
{
    return path && strlen(path) > strlen(end) && !strcmp(path + strlen(path) - strlen(end), end);
}

compress_fn *compress_for(const char *path)
{
    return ends_with(path, ".gz") ? compress_gzip : ends_with(path, ".zst") ? COMPRESS_ZSTD : NULL;
}

bool compress_is_missing(const char *path)
{
    return ends_with(path, ".zst") && !COMPRESS_ZSTD;
}
