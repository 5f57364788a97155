#include "services/output.h"

#include "base/memory.h"
#include "net/collective.h"
#include "services/services.h"

#include <errno.h>
#include <stdlib.h>
#include <zlib.h>

/* In a file's number, marks the kernel's text. */
enum { TRACED = 1 << 30 };
enum { COMPRESSED_PIECE = 1 << 20 };

/* Followed by a key, with its extra bytes, and then the text, padded to a multiple of 8. */
struct item {
    uint32_t file, key_size;
    size_t length;
};

struct text_effect {
    struct effect effect;
    uint32_t file;
    size_t length;
    char text[];
};

static const struct key *key_of(const struct item *item)
{
    return (const struct key *)(item + 1);
}

static size_t item_size(const struct item *item)
{
    return round_up(sizeof *item + item->key_size + item->length, 8);
}

ebb_file *output_add_file(struct output *output, const char *option, const char *path, FILE *stream)
{
    ebb_file *file = must_allocate(sizeof *file);
    *file = (ebb_file){.number = (uint32_t)output->file_count,
                       .option = option,
                       .path = path ? must_copy_text(path) : NULL,
                       .stream = stream,
                       .compress = compress_for(path)};
    output->files = array_grow(output->files, output->file_count, sizeof(ebb_file *));
    return output->files[output->file_count++] = file;
}

static void fail_to_write(struct pe *pe, const ebb_file *file)
{
    if (errno == EPIPE && pe->services->output.outlasts_pipes) {
        pe->services->output.broken_pipe = file;
        return;
    }
    const char *reason = strerror(errno);
    const struct key at_once = key_at_start_of(0);
    struct buffer *text = pe_fail(pe, &at_once);
    if (text)
        buffer_printf(text, "cannot write %s: %s", file->path ? file->path : "to standard output",
                      reason);
}

void output_open(struct pe *pe)
{
    pe->services->output.opened = true;
    for (size_t i = 0; pe->net->rank == 0 && i < pe->services->output.file_count; i++) {
        ebb_file *file = pe->services->output.files[i];
        if (!file->stream && !(file->stream = fopen(file->path, "w")))
            fail_to_write(pe, file);
    }
}

bool output_drain(ebb_file *file)
{
    /* Even a file with no text needs a piece, to be valid. */
    if (!file->compress || !file->stream || (!file->held.size && file->size))
        return true;
    struct buffer packed = {0};
    file->compress(file->held.bytes, file->held.size, &packed);
    buffer_clear(&file->held);
    file->size += packed.size;
    file->checksum = crc32_z(file->checksum, (const Bytef *)packed.bytes, packed.size);
    const bool written =
        fwrite(packed.bytes, 1, packed.size, file->stream) == packed.size && !fflush(file->stream);
    buffer_destroy(&packed);
    return written;
}

void output_drain_all(struct pe *pe)
{
    for (size_t i = 0; i < pe->services->output.file_count; i++)
        if (!output_drain(pe->services->output.files[i]))
            fail_to_write(pe, pe->services->output.files[i]);
}

static void write_text(struct pe *pe, uint32_t number, const void *text, size_t length)
{
    ebb_file *file = pe->services->output.files[number & ~TRACED];
    if (!(number & TRACED) && length)
        file->all =
            (struct file_sum){file->all.size + length, crc32_z(file->all.checksum, text, length)};
    if (file->compress && file->stream) {
        buffer_append(&file->held, text, length);
        if (file->held.size >= COMPRESSED_PIECE && !output_drain(file))
            fail_to_write(pe, file);
        return;
    }
    if (pe->services->will_be_packed && length) {
        file->size += length;
        file->checksum = crc32_z(file->checksum, text, length);
    }
    if (file->stream && fwrite(text, 1, length, file->stream) != length)
        fail_to_write(pe, file);
}

static void add_item(struct pe *pe, const struct key *key, uint32_t file, const char *text,
                     size_t length)
{
    const struct item header = {file, (uint32_t)key_size(&pe->order, key), length};
    char *place = buffer_extend(&pe->services->output.waiting, item_size(&header));
    memset(place + item_size(&header) - 8, 0, 8);
    memcpy(place, &header, sizeof header);
    struct long_key copy;
    key_copy(&pe->order, &copy, key);
    memcpy(place + sizeof header, &copy, header.key_size);
    memcpy(place + sizeof header + header.key_size, text, length);
}

static void drop_text(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    pool_free(&pe->pool, effect,
              sizeof(struct text_effect) + ((struct text_effect *)effect)->length);
}

static void commit_text(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct text_effect *printed = (struct text_effect *)effect;
    add_item(pe, &record->event->key, printed->file, printed->text, printed->length);
    drop_text(pe, record, effect);
}

static const struct effect_kind TEXT = {.undo = drop_text, .commit = commit_text};

static VPRINTF_LIKE(3) void print(ebb_lp *lp, uint32_t file, const char *format, va_list arguments)
{
    struct pe *pe = lp->pe;
    struct buffer *text = &pe->services->output.scratch;
    buffer_clear(text);
    buffer_vprintf(text, format, arguments);
    call_log_add(pe->call_log, (struct logged_call){CALL_PRINT, file, 0, text->size}, text->bytes);

    if (lp->record) {
        struct text_effect *printed =
            record_add_effect(lp->record, &pe->pool, &TEXT, sizeof *printed + text->size);
        printed->file = file;
        printed->length = text->size;
        memcpy(printed->text, text->bytes, text->size);
    } else if (lp->handler != HANDLER_STAND_IN) {
        add_item(pe, lp->key, file, text->bytes, text->size);
    } else if (pe->services->output.opened) {
        /* The stand-in acts only when all earlier text has been written. */
        write_text(pe, file, text->bytes, text->size);
    } else {
        const struct key before_all = key_at_start_of(-1);
        add_item(pe, &before_all, file, text->bytes, text->size);
    }
}

void ebb_printf(ebb_lp *lp, const char *format, ...)
{
    if (!handler_may_report(lp, __func__))
        return;
    va_list arguments;
    va_start(arguments, format);
    print(lp, 0, format, arguments);
    va_end(arguments);
}

void ebb_fprintf(ebb_lp *lp, ebb_file *file, const char *format, ...)
{
    if (!file || !handler_may_report(lp, __func__))
        return;
    va_list arguments;
    va_start(arguments, format);
    print(lp, file->number, format, arguments);
    va_end(arguments);
}

void output_trace(ebb_lp *lp, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(lp, TRACED, format, arguments);
    va_end(arguments);
}

/* A sum, since the order in which the files were opened is no result. */
uint64_t output_digest(const struct output *output)
{
    uint64_t digest = 0;
    for (size_t i = 0; i < output->file_count; i++) {
        const ebb_file *file = output->files[i];
        if (file->all.size)
            digest +=
                hash_pair(hash_pair(hash_text(file->option), file->all.size), file->all.checksum);
    }
    return digest;
}

void output_pack_sums(const struct output *output, struct buffer *out)
{
    for (size_t i = 0; i < output->file_count; i++) {
        put_text(out, output->files[i]->option);
        put_word(out, output->files[i]->all.size);
        put_word(out, output->files[i]->all.checksum);
    }
}

void output_unpack_sums(struct output *output, struct decoder in)
{
    while (in.left) {
        const char *option = get_text(&in);
        const uint64_t size = get_word(&in), checksum = get_word(&in);
        for (size_t i = 0; option && i < output->file_count; i++)
            if (!strcmp(output->files[i]->option, option))
                output->files[i]->all = (struct file_sum){size, checksum};
    }
}

/* One event's items keep the order in which they were added. */
static int compare_items(const void *first, const void *second, void *order)
{
    const struct item *a = *(const struct item *const *)first,
                      *b = *(const struct item *const *)second;
    if (key_before(order, key_of(a), key_of(b)))
        return -1;
    return key_before(order, key_of(b), key_of(a)) ? 1 : (a > b) - (a < b);
}

static void write_in_order(struct pe *pe, const struct buffer *all)
{
    const struct item **items = NULL;
    size_t count = 0;
    bool sorted = true;
    for (size_t at = 0; at < all->size; at += item_size(items[count++])) {
        items = array_grow(items, count, sizeof(struct item *));
        items[count] = (const struct item *)(all->bytes + at);
        sorted =
            sorted && (!count || compare_items(items + count - 1, items + count, &pe->order) < 0);
    }
    if (!sorted)
        qsort_r(items, count, sizeof(struct item *), compare_items, &pe->order);
    for (size_t i = 0; i < count; i++)
        write_text(pe, items[i]->file, (const char *)key_of(items[i]) + items[i]->key_size,
                   items[i]->length);
    free(items);
}

void output_flush_together(struct pe *pe, const struct key *bound)
{
    struct output *output = &pe->services->output;
    if (!output->opened)
        return;
    struct buffer *due = &output->scratch;
    buffer_clear(due);
    size_t kept = 0;
    for (size_t at = 0, size; at < output->waiting.size; at += size) {
        const struct item *item = (const struct item *)(output->waiting.bytes + at);
        size = item_size(item);
        if (key_before(&pe->order, bound, key_of(item))) {
            memmove(output->waiting.bytes + kept, item, size);
            kept += size;
        } else {
            buffer_append(due, item, size);
        }
    }
    buffer_cut(&output->waiting, kept);

    collective_gather(pe->net, due);
    if (pe->net->rank != 0)
        return;
    write_in_order(pe, due);
    for (size_t i = 0; i < output->file_count; i++)
        if (output->files[i]->stream && fflush(output->files[i]->stream))
            fail_to_write(pe, output->files[i]);
}

void output_destroy(struct output *output)
{
    for (size_t i = 0; i < output->file_count; i++) {
        ebb_file *file = output->files[i];
        output_drain(file);
        buffer_destroy(&file->held);
        if (file->path && file->stream)
            fclose(file->stream);
        free(file->path);
        free(file);
    }
    free(output->files);
    buffer_destroy(&output->waiting);
    buffer_destroy(&output->scratch);
}
