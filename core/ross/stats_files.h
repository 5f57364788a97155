/* stats_files.h: the folder and the files that ROSS's instrumentation writes. All ranks add whole
 * records to the same files, through st_buffer_push. */
#pragma once

#include <ross.h>

void stats_files_make_folder_together(void);
void stats_files_open_together(collection_types kind);
void stats_files_close(void);
