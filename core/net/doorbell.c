#include "net/doorbell.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

void doorbell_arm(struct doorbell *doorbell)
{
    atomic_store(&doorbell->armed, 1);
}

void doorbell_wait(struct doorbell *doorbell, double seconds)
{
    const time_t whole = (time_t)seconds;
    const struct timespec limit = {whole, (long)((seconds - (double)whole) * 1e9)};
    syscall(SYS_futex, &doorbell->armed, FUTEX_WAIT, 1, &limit, NULL, 0);
}

void doorbell_ring(struct doorbell *doorbell)
{
    if (atomic_load(&doorbell->armed) && atomic_exchange(&doorbell->armed, 0))
        syscall(SYS_futex, &doorbell->armed, FUTEX_WAKE, 1, NULL, NULL, 0);
}
