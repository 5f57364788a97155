#include "net/doorbell.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

void bell_arm(struct bell *bell)
{
    atomic_store(&bell->armed, 1);
}

void bell_wait(struct bell *bell, double seconds)
{
    const time_t whole = (time_t)seconds;
    const struct timespec limit = {whole, (long)((seconds - (double)whole) * 1e9)};
    syscall(SYS_futex, &bell->armed, FUTEX_WAIT, 1, &limit, NULL, 0);
}

void bell_ring(struct bell *bell)
{
    if (atomic_load(&bell->armed) && atomic_exchange(&bell->armed, 0))
        syscall(SYS_futex, &bell->armed, FUTEX_WAKE, 1, NULL, NULL, 0);
}
