/* memory.h: memory from the system. A run normally meets its cap, and ends in good order, before
 * the system refuses; if the system does refuse, these end the process, and mpirun the job. */
#pragma once

#include <stddef.h>

void *must_allocate(size_t size);
void *must_allocate_zeroed(size_t count, size_t size);
void *must_reallocate(void *block, size_t size);
char *must_copy_text(const char *text);

/* Makes room for one more item in an array that only this function has sized. */
void *array_grow(void *items, size_t count, size_t item_size);

/* Zeroed pages, huge ones where the size allows and the system gives them. */
void *pages_map(size_t size);
void pages_unmap(void *pages, size_t size);
/* The pages stay mapped, but are no longer resident, and read as zeros. */
void pages_release(void *pages, size_t size);
/* Stops the system from filling in released pages to make huge ones. */
void pages_keep_small(void *pages, size_t size);
size_t page_size(void);

/* Asks malloc to give its free pages back to the system. */
void heap_trim(void);
