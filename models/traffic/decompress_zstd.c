/* All of the model that needs libzstd. */
#include "decompress.h"

#ifdef HAVE_ZSTD
#include <zstd.h>

/* Also for what `zstd --long` writes. */
static void *open_zstd(void)
{
    ZSTD_DCtx *context = ZSTD_createDCtx();
    if (context)
        ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax,
                               ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return context;
}

static bool step_zstd(void *context, struct span *in, struct span *out, bool *whole)
{
    ZSTD_inBuffer from = {in->bytes, in->size, 0};
    ZSTD_outBuffer to = {out->bytes, out->size, 0};
    const size_t wanted = ZSTD_decompressStream(context, &to, &from);
    span_skip(in, from.pos);
    span_skip(out, to.pos);
    *whole = !wanted;
    return !ZSTD_isError(wanted);
}

static void close_zstd(void *context)
{
    ZSTD_freeDCtx(context);
}

static const struct codec ZSTD = {"the zstd data is damaged or cut short", open_zstd, step_zstd,
                                  close_zstd};
const struct codec *const CODEC_ZSTD = &ZSTD;
#else
const struct codec *const CODEC_ZSTD = NULL;
#endif
