#include "ross/statistics.h"

#include "ross/shim.h"

enum { NET, UNDONE, ROLLBACKS, SECONDARY, REMOTE, PAST_END, COUNTS };

static void write_count(struct buffer *out, const char *label, uint64_t count)
{
    buffer_printf(out, "\t%-50s %11" PRIu64 "\n", label, count);
}

static void write_percentage(struct buffer *out, const char *label, double share)
{
    buffer_printf(out, "\t%-50s %11.2f %%\n", label, 100 * share);
}

void statistics_write(const ebb_sim *sim, struct buffer *out)
{
    const struct pe_counts *own = &sim->run.pe.counts;
    uint64_t all[COUNTS] = {
        [NET] = own->committed,       [UNDONE] = own->rolled_back, [ROLLBACKS] = own->rollbacks,
        [SECONDARY] = own->secondary, [REMOTE] = own->remote,      [PAST_END] = own->past_end};
    MPI_Allreduce(MPI_IN_PLACE, all, COUNTS, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    if (g_tw_mynode)
        return;
    const double net = (double)MAX(all[NET], 1);

    buffer_printf(out, "\n\t: Running Time = %.4f seconds\n\nTW Library Statistics:\n",
                  sim->seconds);
    write_count(out, "Total Events Processed", all[NET] + all[UNDONE]);
    write_count(out, "Events Rolled Back", all[UNDONE]);
    write_percentage(out, "Efficiency", 1 - (double)all[UNDONE] / net);
    write_count(out, "Total Remote (network) Events Processed", all[REMOTE]);
    write_percentage(out, "Percent Remote Events", (double)all[REMOTE] / net);
    buffer_printf(out, "\n");
    write_count(out, "Total Roll Backs", all[ROLLBACKS]);
    write_count(out, "Primary Roll Backs", all[ROLLBACKS] - all[SECONDARY]);
    write_count(out, "Secondary Roll Backs", all[SECONDARY]);
    write_count(out, "Total GVT Computations", g_tw_gvt_done);
    buffer_printf(out, "\n");
    write_count(out, "Net Events Processed", all[NET]);
    buffer_printf(out, "\t%-50s %11.1f\n", "Event Rate (events/sec)",
                  sim->seconds > 0 ? (double)all[NET] / sim->seconds : 0);
    write_count(out, "Total Events Scheduled Past End Time", all[PAST_END]);
}
