/* option_tables.h: the tables that tw_opt_add has been given, searched in that order. */
#pragma once

#include <ross.h>

/* The option of that name or, if `abbreviated`, the first whose name starts so; or NULL. */
const tw_optdef *option_tables_find(const char *name, bool abbreviated);
/* `text` is NULL if the option came without a value. Ends the job if it is not a fit one. */
void option_tables_assign(const tw_optdef *option, const char *text);
void option_tables_write_help(FILE *file);
