/* ROSS's globals with their defaults, and the calls that only read or set one. */
#include "ross/command_line.h"
#include "ross/shim.h"

struct shim shim = {.ranks = 1};
static tw_pe this_pe = {.rng = &shim.families[0], .core_rng = &shim.families[1]};

tw_stime g_tw_ts_end = 100000, g_tw_lookahead = 0.005;
tw_synch g_tw_synchronization_protocol = NO_SYNCH;
tw_lp_map g_tw_mapping = LINEAR;
map_custom_f g_tw_custom_initial_mapping;
map_local_f g_tw_custom_lp_global_to_local_map;
tw_lptype *g_tw_lp_types;
tw_typemap_f g_tw_lp_typemap = map_onetype;
tw_kpid g_tw_nkp = 1;
tw_lpid g_tw_rng_default = 1;
tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
unsigned g_tw_nRNG_per_lp = 1, g_tw_nRNG_core_per_lp = 1;
unsigned g_tw_events_per_pe = 2048, g_tw_events_per_pe_extra;
unsigned g_tw_mblock = 16, g_tw_gvt_interval = 16;
unsigned long long g_tw_max_opt_lookahead = ULLONG_MAX, g_tw_clock_rate = 1000000000;
void (*g_tw_gvt_hook)(tw_pe *pe, bool past_end);

tw_peid g_tw_mynode, g_tw_masternode;
tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
tw_lp **g_tw_lp;
tw_kp **g_tw_kp;
tw_pe *g_tw_pe = &this_pe;
size_t g_tw_msg_sz;
unsigned g_tw_gvt_done, g_tw_sim_started;
FILE *g_tw_csv;
MPI_Comm MPI_COMM_ROSS = MPI_COMM_WORLD;
const tw_event_sig g_tw_max_sig = {DBL_MAX, DBL_MAX, 1, {DBL_MAX}};
double g_tw_min_detected_offset = DBL_MAX;
int g_tw_fossil_attempts;

unsigned nkp_per_pe = 16;
uint32_t g_tw_avl_node_count = 18, g_tw_buddy_alloc;
unsigned g_tw_lz4_knob = 17, g_tw_gvt_threshold = 1000, g_tw_net_device_size, g_tw_hash_size = 31;
size_t g_tw_event_msg_sz, g_tw_delta_sz;
unsigned long long g_tw_gvt_realtime_interval, g_tw_gvt_interval_start_cycles;

st_model_types *g_st_model_types;
int g_st_engine_stats, g_st_model_stats, g_st_ev_trace;
int g_st_pe_data = 1, g_st_kp_data, g_st_lp_data, g_st_disable_out, g_st_num_gvt = 10;
int g_st_buffer_size = 8000000, g_st_buffer_free_percent = 15, g_st_sample_count = 65536;
tw_clock g_st_rt_interval = 1000, g_st_rt_samp_start_cycles;
double g_st_vt_interval = 1000000, g_st_sampling_end;
char g_st_stats_out[INST_MAX_LENGTH], g_st_stats_path[INST_MAX_LENGTH];
char stats_directory[INST_MAX_LENGTH];
int g_st_use_analysis_lps, g_st_gvt_sampling, g_st_rt_sampling;
tw_lpid g_st_analysis_nlp, g_st_total_model_lps;

tw_peid g_tw_npe = 1;
unsigned g_tw_memory_nqueues;
size_t g_tw_memory_sz;

unsigned tw_nnodes(void)
{
    return (unsigned)shim.ranks;
}

int tw_ismaster(void)
{
    return g_tw_mynode == g_tw_masternode;
}

tw_pe *tw_getpe(tw_peid index)
{
    (void)index;
    return g_tw_pe;
}

tw_pe *tw_pe_next(tw_pe *last)
{
    return last ? NULL : g_tw_pe;
}

/* Here and elsewhere, brackets keep a name from the macro that serves old argument lists. */
void(tw_pe_settype)(const tw_petype *type)
{
    g_tw_pe->type = *type;
}
