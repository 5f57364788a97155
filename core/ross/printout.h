/* printout.h: what rank 0 writes on standard output and in ross.csv. Scripts read both, so the
 * labels, their order and the columns are ROSS's. */
#pragma once

#include <ross.h>

void printout_banner(int argc, char **argv);
void printout_open_csv(void);
void printout_configuration(void);
void printout_start(void);
void printout_progress(double gvt);
void printout_statistics_together(void);
void printout_close_csv(void);
