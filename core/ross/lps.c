/* Making this rank's LPs and KPs, by ROSS's three mappings, and finding them again. */
#include "ross/lps.h"

#include "ross/analysis_lps.h"
#include "ross/clcg4.h"
#include "ross/command_line.h"
#include "ross/sampling.h"
#include "ross/shim.h"

/* No function lies at an address below this. */
enum { LOWEST_ADDRESS = 1 << 16 };

static void check_index(const char *kind, uint64_t index, uint64_t count)
{
    if (!g_tw_lp)
        shim_fail("the model asks for an %s before it has called tw_define_lps", kind);
    if (index >= count)
        shim_fail("the model asks for %s %" PRIu64 " of rank %lu, which has %" PRIu64, kind, index,
                  g_tw_mynode, count);
}

tw_lp *tw_getlp(tw_lpid index)
{
    check_index("LP", index, lps_count());
    return g_tw_lp[index];
}

tw_kp *tw_getkp(tw_kpid index)
{
    check_index("KP", index, g_tw_nkp);
    return g_tw_kp[index];
}

tw_lp *tw_getlocal_lp(tw_lpid gid)
{
    if (g_st_use_analysis_lps && gid >= g_st_total_model_lps)
        return g_tw_lp[g_tw_nlp + (gid - g_st_total_model_lps) % g_tw_nkp];
    if (g_tw_mapping != CUSTOM)
        return tw_getlp(g_tw_mapping == LINEAR ? gid - g_tw_lp_offset : gid / tw_nnodes());
    if (!g_tw_custom_lp_global_to_local_map)
        shim_fail("tw_getlocal_lp needs g_tw_custom_lp_global_to_local_map");
    return g_tw_custom_lp_global_to_local_map(gid);
}

tw_lp *tw_lp_next_onpe(tw_lp *last, tw_pe *pe)
{
    const tw_lpid next = last ? last->id + 1 : 0;
    return pe == g_tw_pe && next < g_tw_nlp ? tw_getlp(next) : NULL;
}

tw_kp *tw_kp_next_onpe(tw_kp *last, tw_pe *pe)
{
    const tw_kpid next = last ? last->id + 1 : 0;
    return pe == g_tw_pe && next < g_tw_nkp ? tw_getkp(next) : NULL;
}

void(tw_kp_onpe)(tw_kpid index, tw_pe *pe)
{
    if (tw_getkp(index))
        shim_fail("the mapping calls tw_kp_onpe twice for KP %lu", index);
    g_tw_kp[index] = shim_allocate(sizeof(tw_kp));
    *g_tw_kp[index] = (tw_kp){.id = index, .pe = pe};
}

void(tw_lp_onpe)(tw_lpid index, tw_pe *pe, tw_lpid gid)
{
    if (tw_getlp(index))
        shim_fail("the mapping calls tw_lp_onpe twice for LP %" PRIu64, index);
    g_tw_lp[index] = &shim.lps[index];
    *g_tw_lp[index] = (tw_lp){.id = index, .gid = gid, .pe = pe};
}

void tw_lp_onkp(tw_lp *lp, tw_kp *kp)
{
    if (!lp || !kp)
        shim_fail("the mapping calls tw_lp_onkp before tw_%s_onpe", lp ? "kp" : "lp");
    lp->kp = kp;
    kp->lp_count++;
}

static void map_by_rule(void)
{
    const bool linear = g_tw_mapping == LINEAR;
    const tw_lpid lps_a_kp = (g_tw_nlp + g_tw_nkp - 1) / g_tw_nkp;
    if (linear)
        g_tw_lp_offset = g_tw_mynode * g_tw_nlp;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        tw_kp_onpe(i, g_tw_pe);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, g_tw_pe, linear ? g_tw_lp_offset + i : g_tw_mynode + i * tw_nnodes());
        tw_lp_onkp(g_tw_lp[i], g_tw_kp[linear ? i / lps_a_kp : i % g_tw_nkp]);
    }
}

static void map_by_model(void)
{
    if (!g_tw_custom_initial_mapping)
        shim_fail("g_tw_mapping is CUSTOM, but g_tw_custom_initial_mapping is not set");
    g_tw_custom_initial_mapping();
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        if (!g_tw_kp[i])
            shim_fail("the mapping does not call tw_kp_onpe for KP %lu of %lu", i, g_tw_nkp);
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        if (!g_tw_lp[i] || !g_tw_lp[i]->kp)
            shim_fail("the mapping does not call %s for LP %" PRIu64 " of rank %lu",
                      g_tw_lp[i] ? "tw_lp_onkp" : "tw_lp_onpe", i, g_tw_mynode);
}

void tw_define_lps(tw_lpid count, size_t message_size)
{
    if (!shim.program)
        shim_fail("tw_define_lps is called before tw_init");
    if (g_tw_nkp == 1 && g_tw_synchronization_protocol != OPTIMISTIC_DEBUG)
        g_tw_nkp = nkp_per_pe;
    if (!count || !g_tw_nkp)
        shim_fail("rank %lu has no %s, and needs at least one", g_tw_mynode, count ? "KP" : "LP");
    if (message_size > MESSAGE_LIMIT / 2)
        shim_fail("a message has %zu bytes; the limit is %d", message_size, MESSAGE_LIMIT / 2);
    if ((double)count * (sizeof(tw_lp) + (g_tw_nRNG_per_lp + 1.0) * sizeof(tw_rng_stream)) +
            (double)g_tw_nkp * sizeof(tw_kp) >
        (double)host_memory_share(1))
        shim_fail("out of memory for the %" PRIu64 " LPs and %lu KPs of rank %lu", count, g_tw_nkp,
                  g_tw_mynode);

    g_tw_nlp = count;
    g_tw_msg_sz = message_size;
    MPI_Allreduce(&count, &g_tw_total_lps, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    sampling_prepare_together();
    shim.lps = shim_allocate(lps_count() * sizeof(tw_lp));
    g_tw_lp = shim_allocate(lps_count() * sizeof(tw_lp *));
    g_tw_kp = shim_allocate(g_tw_nkp * sizeof(tw_kp *));
    if (g_tw_mapping == CUSTOM)
        map_by_model();
    else
        map_by_rule();
    analysis_lps_add();
    for (tw_lpid i = 0; g_tw_rng_default == 1 && i < lps_count(); i++)
        tw_rand_init_streams(g_tw_lp[i], g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp);
}

tw_lpid map_onetype(tw_lpid gid)
{
    (void)gid;
    return 0;
}

void tw_lp_settype(tw_lpid index, tw_lptype *type)
{
    if (!tw_getlp(index) || !type)
        shim_fail("tw_lp_settype is called for LP %" PRIu64 " %s", index,
                  type ? "before tw_lp_onpe" : "with no type");
    g_tw_lp[index]->type = type;
    g_tw_delta_sz = MAX(g_tw_delta_sz, type->state_sz);
    if (shim.optimistic && type->commit)
        shim.pe->lp_table.has_commit_handlers = true;
}

void tw_lp_setup_types(void)
{
    if (!g_tw_lp_types || !g_tw_lp_typemap)
        shim_fail("tw_lp_setup_types needs g_tw_lp_types and g_tw_lp_typemap");
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_settype(i, &g_tw_lp_types[g_tw_lp_typemap(tw_getlp(i)->gid)]);
        if (g_st_ev_trace)
            st_model_setup_types(g_tw_lp[i]);
    }
}

void lps_prepare(void)
{
    if (!g_tw_lp)
        shim_fail("tw_run is called before tw_define_lps");
    for (tw_lpid i = 0; i < lps_count(); i++) {
        tw_lp *lp = g_tw_lp[i];
        if (lp->type && !lp->type->state_sz && (uintptr_t)lp->type->map < LOWEST_ADDRESS)
            shim_fail("the tw_lptype of LP %" PRIu64 " looks older than ROSS's pre_run and commit "
                      "handlers; its fields are now init, pre_run, event, revent, commit, final, "
                      "map and state_sz",
                      lp->gid);
        if (!lp->core_rng)
            clcg4_add_core_streams(lp, g_tw_nRNG_core_per_lp);
    }
}

void lps_give_state(tw_lp *lp)
{
    if (!lp->type)
        shim_fail("LP %" PRIu64 " has no type; call tw_lp_settype or tw_lp_setup_types", lp->gid);
    if (!lp->cur_state)
        lp->cur_state = tw_calloc(TW_LOC, "an LP's state", lp->type->state_sz, 1);
}
