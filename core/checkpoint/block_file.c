#include "checkpoint/block_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

struct file_header {
    char magic[8];
    uint32_t format, format_inverted; /* so that a flipped bit is not taken for a newer format */
};

struct block_header {
    uint64_t size, checksum;
};

static const struct file_header HEADER = {"ebbckpt", CHECKPOINT_FORMAT,
                                          ~(uint32_t)CHECKPOINT_FORMAT};

static void write_bytes(struct block_file *file, const void *bytes, size_t size)
{
    if (!file->error && fwrite(bytes, 1, size, file->stream) != size)
        file->error = errno;
    file->size += size;
}

struct block_file block_file_create(const char *path)
{
    struct block_file file = {.stream = fopen(path, "wb")};
    file.error = file.stream ? 0 : errno;
    write_bytes(&file, &HEADER, sizeof HEADER);
    return file;
}

static uint64_t checksum_of(const struct buffer *block)
{
    return crc32_z(0, (const unsigned char *)buffer_text(block), block->size);
}

static void chain(struct block_file *file, const struct block_header *header)
{
    file->checksum =
        (uint32_t)crc32_z(file->checksum, (const unsigned char *)header, sizeof *header);
}

void block_file_write(struct block_file *file, const struct buffer *block)
{
    const struct block_header header = {block->size, checksum_of(block)};
    chain(file, &header);
    write_bytes(file, &header, sizeof header);
    write_bytes(file, buffer_text(block), block->size);
    /* The disk then works while the next block is packed, and the last sync has little to do. */
    if (!file->error)
        sync_file_range(fileno(file->stream), 0, 0, SYNC_FILE_RANGE_WRITE);
}

int block_file_finish(struct block_file *file)
{
    if (!file->error && (fflush(file->stream) || fsync(fileno(file->stream))))
        file->error = errno;
    return block_file_close(file);
}

static bool read_bytes(struct block_file *file, void *bytes, size_t size)
{
    if (!file->error && (size > file->size || fread(bytes, 1, size, file->stream) != size))
        file->error = ferror(file->stream) ? errno : BLOCK_FILE_DAMAGED;
    file->size -= MIN(size, file->size);
    return !file->error;
}

bool block_file_has_magic(const char *path)
{
    char magic[sizeof HEADER.magic];
    FILE *file = fopen(path, "rb");
    const bool found =
        file && fread(magic, sizeof magic, 1, file) && !memcmp(magic, HEADER.magic, sizeof magic);
    if (file)
        fclose(file);
    return found;
}

struct block_file block_file_open(const char *path)
{
    struct block_file file = {.stream = fopen(path, "rb")};
    struct stat status;
    if (!file.stream || fstat(fileno(file.stream), &status)) {
        file.error = errno;
        return file;
    }
    file.size = (uint64_t)status.st_size;
    struct file_header header = {0};
    if (!read_bytes(&file, &header, sizeof header))
        return file;
    if (memcmp(header.magic, HEADER.magic, sizeof header.magic) != 0)
        file.error = BLOCK_FILE_FOREIGN;
    else if (header.format != ~header.format_inverted || !header.format)
        file.error = BLOCK_FILE_DAMAGED;
    else if (header.format > CHECKPOINT_FORMAT)
        file.error = BLOCK_FILE_NEWER;
    return file;
}

bool block_file_read(struct block_file *file, struct buffer *block)
{
    struct block_header header = {0};
    if (file->error || !file->size || !read_bytes(file, &header, sizeof header))
        return false;
    buffer_clear(block);
    if (header.size > file->size ||
        (read_bytes(file, buffer_extend(block, header.size), header.size) &&
         checksum_of(block) != header.checksum))
        file->error = BLOCK_FILE_DAMAGED;
    chain(file, &header);
    return !file->error;
}

int block_file_close(struct block_file *file)
{
    if (file->stream && fclose(file->stream) && !file->error)
        file->error = errno;
    file->stream = NULL;
    return file->error;
}

const char *block_file_describe(int error)
{
    switch (error) {
    case BLOCK_FILE_DAMAGED:
        return "it is damaged or cut short";
    case BLOCK_FILE_FOREIGN:
        return "it is damaged, or is no part of a checkpoint";
    case BLOCK_FILE_NEWER:
        return "it has a format that only a newer ebb reads";
    default:
        return strerror(error);
    }
}

int sync_folder(const char *path)
{
    const int folder = open(path, O_RDONLY | O_DIRECTORY);
    if (folder < 0)
        return errno;
    /* Some network file systems cannot, and have no need to. */
    const int error = fsync(folder) && errno != EINVAL ? errno : 0;
    close(folder);
    return error;
}
