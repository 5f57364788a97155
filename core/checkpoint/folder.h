/* folder.h: the folder of a checkpoint, which one run at a time may write, and which may hold files
 * of the user's too. Only rank 0 calls these. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

#define LOCK_NAME ".ebb-lock"

/* The system frees it when its process dies. Zeroed, it is not held. */
struct folder_lock {
    struct buffer path; /* empty unless it is held */
    int descriptor;
    bool after_crash; /* the last holder did not give it back */
};

/* Returns 0 or an errno: EWOULDBLOCK if another run holds it, ENOLCK if the file system has no
 * locks. In that case it counts as held. */
int folder_lock(struct folder_lock *lock, const char *folder);
void folder_unlock(struct folder_lock *lock);
/* For a run that only reads. Writes nothing. */
bool folder_is_locked(const char *folder);

/* Whether there is something at `path` that ebb has not written as part of a checkpoint. */
bool folder_file_is_foreign(const char *path, bool may_be_empty);
/* One that no file in the folder is named for. */
uint64_t folder_next_generation(const char *folder);
void folder_remove_generation(const char *folder, uint64_t generation);
/* Removes all other parts that ebb has written. */
void folder_keep_generation(const char *folder, uint64_t generation,
                            const struct folder_lock *lock);
