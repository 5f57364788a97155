/* All of the kernel that needs libzstd. */
#include "base/compress.h"

#ifdef HAVE_ZSTD
#include <stdlib.h>
#include <zstd.h>

static void compress_zstd(const void *text, size_t size, struct buffer *out)
{
    const size_t start = out->size, room = ZSTD_compressBound(size);
    const size_t used =
        ZSTD_compress(buffer_extend(out, room), room, text, size, ZSTD_CLEVEL_DEFAULT);
    /* With that much room, only a lack of memory can fail it. */
    if (ZSTD_isError(used))
        abort();
    buffer_cut(out, start + used);
}

compress_fn *const COMPRESS_ZSTD = compress_zstd;
#else
compress_fn *const COMPRESS_ZSTD = NULL;
#endif
