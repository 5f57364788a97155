/* lps.h: the last steps in making the LPs that tw_define_lps began. */
#pragma once

#include <ross.h>

/* Checks what the model's main has left, and gives core streams to LPs that have none. */
void lps_prepare(void);
/* Just before its init. */
void lps_give_state(tw_lp *lp);

/* With the analysis LPs, which follow the model's in g_tw_lp. */
static inline tw_lpid lps_count(void)
{
    return g_tw_nlp + g_st_analysis_nlp;
}
