#include "ross/printout.h"

#include "ross/command_line.h"
#include "ross/lps.h"
#include "ross/shim.h"

static const char COLUMNS[] =
    "total_pe,total_kp,total_lp,end_ts,mapping,model_events,network_events,total_events,runtime,"
    "events_processed,events_aborted,events_rb,pe_event_ties,eff,send_loc_remote,percent_loc,"
    "send_net_remote,percent_net,rb_total,rb_primary,rb_secondary,fc_attempts,num_gvt,net_events,"
    "event_rate,events_past_end,event_alloc,memory_alloc,memory_wasted,remote_sends,remote_recvs,"
    "pe_struct,kp_struct,lp_struct,lp_model_struct,lp_rngs,total_lp_size,event_struct,"
    "event_struct_model,init_time,pq_time,avl_time,lz4_time,buddy_time,event_proc_time,"
    "event_cancel_time,event_abort_time,gvt_time,fc_time,primary_rb_time,net_read_time,"
    "net_other_time,inst_comp_time,inst_write_time,total_time\n";

static double next_share; /* of the run, at which the next line of progress is due */

void printout_banner(int argc, char **argv)
{
    char date[64];
    const time_t now = time(NULL);
    for (int i = 0; i < argc; i++)
        printf("%s ", argv[i]);
    printf("\n\n%s\nROSS Version: %s\n\n%s", ctime_r(&now, date), ROSS_VERSION,
           buffer_text(&command_line.remarks));
    printf("tw_net_start: Found world size to be %d \n", shim.ranks);
}

/* A folder that cannot be written to is no reason to lose the run. */
void printout_open_csv(void)
{
    const bool is_new = access("ross.csv", F_OK) != 0;
    if (!(g_tw_csv = fopen("ross.csv", "ae"))) {
        tw_warning(TW_LOC, "cannot write ross.csv: %s", strerror(errno));
        g_tw_csv = fopen("/dev/null", "we");
    }
    if (!g_tw_csv)
        shim_fail("cannot open /dev/null: %s", strerror(errno));
    if (is_new)
        fputs(COLUMNS, g_tw_csv);
}

void printout_close_csv(void)
{
    if (!g_tw_csv)
        return;
    fputc('\n', g_tw_csv);
    if (fclose(g_tw_csv))
        tw_warning(TW_LOC, "cannot write ross.csv: %s", strerror(errno));
    g_tw_csv = NULL;
}

static void show(const char *label, uint64_t count)
{
    printf("\t%-50s %11" PRIu64 "\n", label, count);
}

static uint64_t events_allocated(void)
{
    return (uint64_t)1 + g_tw_events_per_pe + g_tw_events_per_pe_extra;
}

void printout_configuration(void)
{
    const char *mapping = g_tw_mapping == LINEAR   ? "linear"
                          : g_tw_mapping == CUSTOM ? "model defined"
                                                   : "round robin";
    const unsigned long kps = tw_nnodes() * g_tw_nkp;
    const uint64_t for_model = events_allocated() - g_tw_gvt_threshold;
    printf("\nROSS Core Configuration: \n");
    show("Total PEs", tw_nnodes());
    printf("\t%-50s [Nodes (%u) x KPs (%lu)] %lu\n", "Total KPs", tw_nnodes(), g_tw_nkp, kps);
    show("Total LPs", g_tw_total_lps);
    printf("\t%-50s %11.2f\n", "Simulation End Time", g_tw_ts_end);
    printf("\t%-50s %11s\n\n\nROSS Event Memory Allocation:\n", "LP-to-PE Mapping", mapping);
    show("Model events", for_model);
    show("Network events", g_tw_gvt_threshold);
    show("Total events", g_tw_events_per_pe);
    printf("\n");
    fprintf(g_tw_csv, "%u,%lu,%" PRIu64 ",%.2f,%s,%" PRIu64 ",%u,%u,", tw_nnodes(), kps,
            g_tw_total_lps, g_tw_ts_end, mapping, for_model, g_tw_gvt_threshold,
            g_tw_events_per_pe);
}

void printout_start(void)
{
    static const char *const kinds[] = {
        [NO_SYNCH] = "SEQUENTIAL SIMULATION",
        [SEQUENTIAL] = "SEQUENTIAL SIMULATION",
        [CONSERVATIVE] = "PARALLEL CONSERVATIVE SIMULATION",
        [OPTIMISTIC] = "PARALLEL OPTIMISTIC SIMULATION WITH SUSPEND LP FEATURE",
        [OPTIMISTIC_DEBUG] = "OPTIMISTIC DEBUG SIMULATION",
        [OPTIMISTIC_REALTIME] =
            "PARALLEL OPTIMISTIC SIMULATION WITH SUSPEND LP FEATURE AND REAL TIME GVT",
        [SEQUENTIAL_ROLLBACK_CHECK] = "SEQUENTIAL ROLLBACK TEST SIMULATION"};
    printf("*** START %s ***\n\n", kinds[g_tw_synchronization_protocol]);
    fflush(stdout);
    next_share = command_line.report_interval;
}

void printout_progress(double gvt)
{
    const double share = gvt / g_tw_ts_end, step = command_line.report_interval;
    if (!(share > next_share && share < 1 && step > 0))
        return;
    next_share = (floor(share / step) + 1) * step;
    char date[80];
    struct tm parts;
    const time_t now = time(NULL);
    strftime(date, sizeof date, "%a %b %e %H:%M:%S %Y", localtime_r(&now, &parts));
    printf("GVT #%u: simulation %d%% complete, max event queue size %u (GVT = %.4f) at %s.\n",
           g_tw_gvt_done, (int)(100 * share), tw_pq_max_size(g_tw_pe->pq), gvt, date);
    fflush(stdout);
}

/* ---- Each of these three also adds a column. */

static void put_count(const char *label, uint64_t count)
{
    show(label, count);
    fprintf(g_tw_csv, ",%" PRIu64, count);
}

static void put_percentage(const char *label, double share)
{
    printf("\t%-50s %11.2f %%\n", label, 100 * share);
    fprintf(g_tw_csv, ",%.2f", 100 * share);
}

static void put_time(const char *label, tw_clock ticks)
{
    const double seconds = (double)ticks / (double)g_tw_clock_rate;
    printf("\t%-50s %11.4f\n", label, seconds);
    fprintf(g_tw_csv, ",%.4f", seconds);
}

static double share_of(tw_stat part, tw_stat whole)
{
    return (double)part / (double)MAX(whole, 1);
}

static void put_events(const tw_statistics *all)
{
    printf("\n\t: Running Time = %.4f seconds\n\nTW Library Statistics:\n", all->s_max_run_time);
    fprintf(g_tw_csv, "%.4f", all->s_max_run_time);
    put_count("Total Events Processed", all->s_nevent_processed);
    put_count("Events Aborted (part of RBs)", all->s_nevent_abort);
    put_count("Events Rolled Back", all->s_e_rbs);
    put_count("Event Ties Detected in PE Queues", all->s_pe_event_ties);
    if (g_tw_synchronization_protocol == CONSERVATIVE)
        printf("\t%-50s %11.9f\n", "Minimum TS Offset Detected in Conservative Mode",
               all->s_min_detected_offset);
    put_percentage("Efficiency", 1 - share_of(all->s_e_rbs, all->s_net_events));
    put_count("Total Remote (shared mem) Events Processed", 0);
    put_percentage("Percent Remote Events", 0);
    put_count("Total Remote (network) Events Processed", all->s_nsend_net_remote);
    put_percentage("Percent Remote Events", share_of(all->s_nsend_net_remote, all->s_net_events));
    printf("\n");
    put_count("Total Roll Backs", all->s_rb_total);
    put_count("Primary Roll Backs", all->s_rb_primary);
    put_count("Secondary Roll Backs", all->s_rb_secondary);
    put_count("Fossil Collect Attempts", all->s_fc_attempts);
    put_count("Total GVT Computations", g_tw_gvt_done);
    printf("\n");
    put_count("Net Events Processed", all->s_net_events);
    const double rate =
        all->s_max_run_time > 0 ? (double)all->s_net_events / all->s_max_run_time : 0;
    printf("\t%-50s %11.1f\n", "Event Rate (events/sec)", rate);
    fprintf(g_tw_csv, ",%.2f", rate);
    put_count("Total Events Scheduled Past End Time", all->s_events_past_end);
}

static void put_memory(const tw_statistics *all)
{
    size_t allocated, wasted;
    tw_calloc_stats(&allocated, &wasted);
    printf("\nTW Memory Statistics:\n");
    put_count("Events Allocated", events_allocated());
    put_count("Memory Allocated", allocated / 1024);
    put_count("Memory Wasted", wasted / 1024);
    /* On one rank ROSS leaves these two out of the row too, and its readers count on that. */
    if (shim.ranks > 1) {
        printf("\nTW Network Statistics:\n");
        put_count("Remote sends", all->s_nsend_network);
        put_count("Remote recvs", all->s_nread_network);
    }
    const size_t state = g_tw_lp[lps_count() - 1]->type->state_sz;
    printf("\nTW Data Structure sizes in bytes (sizeof):\n");
    put_count("PE struct", sizeof(tw_pe));
    put_count("KP struct", sizeof(tw_kp));
    put_count("LP struct", sizeof(tw_lp));
    put_count("LP Model struct", state);
    put_count("LP RNGs", sizeof(tw_rng_stream));
    put_count("Total LP", sizeof(tw_lp) + state + sizeof(tw_rng_stream));
    put_count("Event struct", sizeof(tw_event));
    put_count("Event struct with Model", sizeof(tw_event) + g_tw_msg_sz);
}

static void put_times(const tw_statistics *all)
{
    printf("\nTW Clock Cycle Statistics (MAX values in secs at %1.4f GHz):\n",
           (double)g_tw_clock_rate / 1e9);
    put_time("Initialization", all->s_init);
    put_time("Priority Queue (enq/deq)", all->s_pq);
    put_time("AVL Tree (insert/delete)", all->s_avl);
    put_time("LZ4 (de)compression", all->s_lz4);
    put_time("Buddy system", all->s_buddy);
    put_time("Event Processing", all->s_event_process);
    put_time("Event Cancel", all->s_cancel_q);
    put_time("Event Abort", all->s_event_abort);
    printf("\n");
    put_time("GVT", all->s_gvt);
    put_time("Fossil Collect", all->s_fossil_collect);
    put_time("Primary Rollbacks", all->s_rollback);
    put_time("Network Read", all->s_net_read);
    put_time("Other Network", all->s_net_other);
    put_time("Instrumentation (computation)", all->s_stat_comp);
    put_time("Instrumentation (write)", all->s_stat_write);
    put_time("Total Time (Note: Using Running Time above for Speedup)", all->s_total);
}

static void put_kind_of_lp(const char *title, tw_stat processed, tw_stat undone)
{
    printf("%s LPs:\n", title);
    put_count("Total Events Processed", processed);
    put_count("Events Rolled Back", undone);
    put_count("Net Events Processed", processed - undone);
    put_percentage("Efficiency", 1 - share_of(undone, processed - undone));
}

void tw_gvt_stats(FILE *file)
{
    fprintf(file, "\nTW GVT Statistics: MPI AllReduce\n\t%-50s %11u\n", "GVT Interval",
            g_tw_gvt_interval);
    fprintf(file, "\t%-50s %llu\n", "GVT Real Time Interval (cycles)", g_tw_gvt_realtime_interval);
    fprintf(file, "\t%-50s %11.8f\n", "GVT Real Time Interval (sec)",
            (double)g_tw_gvt_realtime_interval / (double)g_tw_clock_rate);
    fprintf(file, "\t%-50s %11u\n\n\t%-50s %11d\n", "Batch Size", g_tw_mblock, "Forced GVT", 0);
    fprintf(file, "\t%-50s %11u\n", "Total GVT Computations", g_tw_gvt_done);
    fprintf(file, "\t%-50s %11u\n", "Total All Reduce Calls", g_tw_gvt_done);
    fprintf(file, "\t%-50s %11.2f\n", "Average Reduction / GVT", g_tw_gvt_done ? 1.0 : 0.0);
}

void printout_statistics_together(void)
{
    tw_statistics own = {0};
    tw_get_stats(g_tw_pe, &own);
    const tw_statistics *all = tw_net_statistics(g_tw_pe, &own);
    if (g_tw_mynode)
        return;
    put_events(all);
    put_memory(all);
    put_times(all);
    tw_gvt_stats(stdout);
    if (g_st_use_analysis_lps) {
        printf("\nSeparate Statistics for Model and Analysis LPs\n");
        put_kind_of_lp("Model", all->s_nevent_processed - all->s_alp_nevent_processed,
                       all->s_e_rbs - all->s_alp_e_rbs);
        put_kind_of_lp("\nAnalysis", all->s_alp_nevent_processed, all->s_alp_e_rbs);
    }
    fflush(stdout);
}
