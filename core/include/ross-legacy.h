/* ross-legacy.h: a part of ross.h: names and argument lists of earlier versions of ROSS. */
#ifndef EBB_ROSS_LEGACY_H
#define EBB_ROSS_LEGACY_H

#ifndef TW_TRUE
#define TW_TRUE 1
#endif
#ifndef TW_FALSE
#define TW_FALSE 0
#endif
#ifndef ARRAY_SIZE
#define ARRAY_SIZE(a) (sizeof((a)) / sizeof((a)[0]))
#endif

typedef unsigned long tw_fd;
extern tw_peid g_tw_npe;
extern unsigned g_tw_memory_nqueues;
extern size_t g_tw_memory_sz;
tw_pe *tw_getpe(tw_peid index);
tw_pe *tw_pe_next(tw_pe *last);

#define EBB_THIRD(first, second, third, ...) third
#define EBB_FIRST_THREE(first, second, third, ...) first, second, third
#define EBB_LAST_OF_ONE(only) only
#define EBB_LAST_OF_TWO(first, second) second
#define tw_kp_onpe(index, pe) ((void)sizeof(__typeof__(pe)), tw_kp_onpe(index, g_tw_pe))
#define tw_lp_onpe(index, pe, gid) ((void)sizeof(__typeof__(pe)), tw_lp_onpe(index, g_tw_pe, gid))
#define tw_net_barrier(...) tw_net_barrier()
#define tw_pe_settype(...)                                                                         \
    tw_pe_settype(EBB_THIRD(__VA_ARGS__, EBB_LAST_OF_TWO, EBB_LAST_OF_ONE, 0)(__VA_ARGS__))
#define tw_rand_initial_seed(...) tw_rand_initial_seed(EBB_FIRST_THREE(__VA_ARGS__, NULL, 0))
#define tw_rand_init_streams(...) tw_rand_init_streams(EBB_FIRST_THREE(__VA_ARGS__, 1, 0))

/* Timers and memory buffers compile, and end the run if they are reached. */

typedef struct tw_memory {
    struct tw_memory *next, *prev;
    tw_stime ts;
} tw_memory;

#define tw_timer_init(...) ((tw_event *)ebb_ross_lacks("tw_timer_init"))
#define tw_timer_reset(...) ebb_ross_lacks("tw_timer_reset")
#define tw_timer_cancel(...) ebb_ross_lacks("tw_timer_cancel")
#define tw_memory_init(...) ((tw_fd)ebb_ross_lacks("tw_memory_init"))
#define tw_memory_alloc(...) ((tw_memory *)ebb_ross_lacks("tw_memory_alloc"))
#define tw_memory_alloc_rc(...) ebb_ross_lacks("tw_memory_alloc_rc")
#define tw_memory_free(...) ebb_ross_lacks("tw_memory_free")
#define tw_memory_free_rc(...) ((tw_memory *)ebb_ross_lacks("tw_memory_free_rc"))
#define tw_memory_data(...) ebb_ross_lacks("tw_memory_data")
#define tw_event_memory_get(...) ((tw_memory *)ebb_ross_lacks("tw_event_memory_get"))
#define tw_event_memory_get_rc(...) ebb_ross_lacks("tw_event_memory_get_rc")
#define tw_event_memory_set(...) ebb_ross_lacks("tw_event_memory_set")

#endif
