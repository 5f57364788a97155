#include "checkpoint/folder.h"

#include "checkpoint/block_file.h"
#include "checkpoint/manifest.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* A run that has just been killed may take a moment to let go. */
enum { LOCK_TRIES = 10, MICROSECONDS_BETWEEN_TRIES = 20000 };

static int lock_descriptor(int descriptor, int kind)
{
    for (int tries = 1; flock(descriptor, kind | LOCK_NB); tries++) {
        if (errno != EWOULDBLOCK)
            return ENOLCK;
        if (tries == LOCK_TRIES)
            return EWOULDBLOCK;
        usleep(MICROSECONDS_BETWEEN_TRIES);
    }
    return 0;
}

static bool is_still_named(int descriptor, const char *path)
{
    struct stat opened, named;
    return !fstat(descriptor, &opened) && !stat(path, &named) && opened.st_ino == named.st_ino;
}

/* The lock is on a file, since NFS tells no other host of a lock on a folder. */
int folder_lock(struct folder_lock *lock, const char *folder)
{
    buffer_printf(&lock->path, "%s/" LOCK_NAME, folder);
    const char *path = lock->path.bytes;
    int error;
    /* A holder removes the file as it leaves, and a lock on that one would keep nobody out. */
    do {
        lock->after_crash = !access(path, F_OK);
        lock->descriptor = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
        /* Another user's, in a folder that both may write. A local disk locks it even so. */
        if (lock->descriptor < 0 && errno == EACCES && lock->after_crash)
            lock->descriptor = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
        error = lock->descriptor < 0 ? errno : lock_descriptor(lock->descriptor, LOCK_EX);
        if (error == ENOLCK || (!error && is_still_named(lock->descriptor, path)))
            return error;
        if (lock->descriptor >= 0)
            close(lock->descriptor);
    } while (!error);
    buffer_destroy(&lock->path);
    return error;
}

void folder_unlock(struct folder_lock *lock)
{
    if (!lock->path.size)
        return;
    if (is_still_named(lock->descriptor, lock->path.bytes))
        unlink(lock->path.bytes);
    close(lock->descriptor);
    buffer_destroy(&lock->path);
}

bool folder_is_locked(const char *folder)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/" LOCK_NAME, folder);
    const int descriptor = open(path.bytes, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    buffer_destroy(&path);
    if (descriptor < 0)
        return false;
    const bool locked = lock_descriptor(descriptor, LOCK_SH) == EWOULDBLOCK;
    close(descriptor);
    return locked;
}

bool folder_file_is_foreign(const char *path, bool may_be_empty)
{
    struct stat status;
    if (stat(path, &status))
        return false;
    return !S_ISREG(status.st_mode) ||
           (status.st_size ? !block_file_has_magic(path) : !may_be_empty);
}

/* 0 if the name is not a part's. */
static uint64_t generation_in(const char *name)
{
    static const char digits[] = "0123456789";
    if (strncmp(name, PART_PREFIX, strlen(PART_PREFIX)) != 0)
        return 0;
    const char *number = name + strlen(PART_PREFIX), *dash = number + strspn(number, digits);
    const bool fits = *dash == '-' && dash[1] && !dash[1 + strspn(dash + 1, digits)];
    return fits && *number != '0' && dash - number < 19 ? strtoull(number, NULL, 10) : 0;
}

/* The generation of the next file that is named as a part, whose path it sets; 0 at the end. */
static uint64_t next_part(DIR *listing, const char *folder, struct buffer *path)
{
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        const uint64_t generation = generation_in(entry->d_name);
        if (!generation)
            continue;
        buffer_clear(path);
        buffer_printf(path, "%s/%s", folder, entry->d_name);
        return generation;
    }
    if (listing)
        closedir(listing);
    buffer_destroy(path);
    return 0;
}

uint64_t folder_next_generation(const char *folder)
{
    struct buffer path = {0};
    uint64_t newest = 0, found;
    for (DIR *listing = opendir(folder); (found = next_part(listing, folder, &path));)
        newest = MAX(newest, found);
    return newest + 1;
}

void folder_remove_generation(const char *folder, uint64_t generation)
{
    struct buffer path = {0};
    uint64_t found;
    for (DIR *listing = opendir(folder); (found = next_part(listing, folder, &path));)
        if (found == generation)
            unlink(path.bytes);
}

/* Only a run that was killed leaves a part that is still empty. */
void folder_keep_generation(const char *folder, uint64_t generation, const struct folder_lock *lock)
{
    struct buffer path = {0};
    uint64_t found;
    for (DIR *listing = opendir(folder); (found = next_part(listing, folder, &path));)
        if (found != generation && !folder_file_is_foreign(path.bytes, lock->after_crash))
            unlink(path.bytes);
}
