/* csv.h: a table in a text file, as spreadsheets and scripts save it: rows, cells and numbers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CSV_COLUMNS = 1024, CSV_CELL = 64 };

/* A place in the text. A copy reads on by itself. */
struct csv {
    const char *at;
    uint64_t line;
    char delimiter; /* a space stands for any run of blanks */
};

struct csv_row {
    uint64_t line;
    size_t count; /* up to the last cell that is not empty; those past CSV_COLUMNS are not kept */
    bool open_quote;
    char cells[CSV_COLUMNS][CSV_CELL]; /* trimmed; one that is too long ends in "..." */
};

/* The file's text, for the caller to free, narrowed to ASCII from any encoding, with \n
 * between lines. Returns NULL and sets `problem` if it cannot be read. */
char *df_csv_load(const char *path, const char **problem);
/* Skips empty rows and # comments. Returns false at the end. */
bool df_csv_next(struct csv *csv, struct csv_row *row);

/* The decimal mark, '.' or ',', that a number must have been written with; 0 if it does not say. */
char df_csv_decimal_mark(const char *cell);
/* NaN if it is no number with this decimal mark. The other mark may group thousands. */
double df_csv_number(const char *cell, char decimal_mark);

enum { FRACTION_DIGITS = 18 };

/* A number with more digits than a double holds. */
struct fixed_point {
    uint64_t whole, fraction;
};

/* For a cell that df_csv_number has read as a number from 0 to 10^19. */
struct fixed_point df_csv_fixed_point(const char *cell, char decimal_mark);
