#include "schedule.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum field { TIME, SOURCE, DESTINATION, BYTES, FIELDS };
/* Titles and notes may stand above the header. */
enum { HEADER_WITHIN = 100 };

static const char DELIMITERS[] = "\t;,| ";
static const char *const NAMES[FIELDS] = {"time", "source", "destination", "bytes"};
static const char *const SYNONYMS[FIELDS] = {" t timestamp start cycle ", " src from sender ",
                                             " dst dest to target receiver ", " size length "};

struct reader {
    ebb_sim *sim;
    const char *path;
    uint32_t terminals;
    struct csv csv;
    size_t columns[FIELDS], width;
    char decimal_mark; /* 0 if the file does not show it */
    struct csv_row row;
};

#define REFUSE(reader, format, ...)                                                                \
    ebb_refuse((reader)->sim, "%s:%" PRIu64 ": " format, (reader)->path, (reader)->row.line,       \
               __VA_ARGS__)

/* How well a heading names a field: by its first word, as in "Time (ns)", and better by the
 * field's own name or with nothing after it. 0 if not at all. */
static int match(const char *heading, enum field field)
{
    char word[CSV_CELL + 2] = " ";
    size_t length = 0;
    for (; isalpha((unsigned char)heading[length]); length++)
        word[length + 1] = (char)tolower((unsigned char)heading[length]);
    const int alone = !heading[length];
    if (!strcmp(word + 1, NAMES[field]))
        return 3 + alone;
    word[length + 1] = ' ';
    return length && strstr(SYNONYMS[field], word) ? 1 + alone : 0;
}

/* The column that names a field best, or SIZE_MAX if none does or two do alike. */
static size_t find_column(const struct csv_row *row, enum field field)
{
    size_t found = SIZE_MAX;
    int best = 0;
    for (size_t column = 0; column < row->count && column < CSV_COLUMNS; column++) {
        const int quality = match(row->cells[column], field);
        if (quality && quality >= best)
            found = quality > best ? column : SIZE_MAX;
        best = quality > best ? quality : best;
    }
    return found;
}

static bool is_number(const char *cell)
{
    return !isnan(df_csv_number(cell, '.')) || !isnan(df_csv_number(cell, ','));
}

static bool has_number(const struct csv_row *row)
{
    for (size_t column = 0; column < row->count && column < CSV_COLUMNS; column++)
        if (is_number(row->cells[column]))
            return true;
    return false;
}

/* Takes the columns from the row, if it names them all. */
static bool take_header(struct reader *reader)
{
    size_t columns[FIELDS];
    for (int field = 0; field < FIELDS; field++)
        if ((columns[field] = find_column(&reader->row, field)) == SIZE_MAX)
            return false;
    memcpy(reader->columns, columns, sizeof columns);
    reader->width = reader->row.count;
    return true;
}

/* Reads the line at `at` as a header, even one that NumPy has written as a comment. */
static bool try_header(struct reader *reader, const char *at, uint64_t line)
{
    const bool comment = *at == '#';
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        struct csv csv = {at + comment, line, *delimiter};
        if (!df_csv_next(&csv, &reader->row) || reader->row.line != line ||
            (comment && reader->row.count != FIELDS) || !take_header(reader))
            continue;
        reader->csv = csv;
        return true;
    }
    return false;
}

/* The first delimiter that gives the next row four cells, or else the one that gives it most. */
static char guess_delimiter(struct reader *reader)
{
    char best = ',';
    size_t most = 1;
    for (const char *delimiter = DELIMITERS; *delimiter && most != FIELDS; delimiter++) {
        struct csv csv = {reader->csv.at, reader->csv.line, *delimiter};
        df_csv_next(&csv, &reader->row);
        if (reader->row.count > most || reader->row.count == FIELDS) {
            most = reader->row.count;
            best = *delimiter;
        }
    }
    return best;
}

/* Headings in other words are passed over, unless they show the columns to be in another order. */
static bool check_other_headings(struct reader *reader)
{
    bool in_order = true;
    int unnamed = 0;
    for (int field = FIELDS - 1; field >= 0; field--) {
        const size_t column = find_column(&reader->row, field);
        if (column == SIZE_MAX)
            unnamed = field;
        else
            in_order &= column == (size_t)field && reader->row.count == FIELDS;
    }
    if (in_order || reader->csv.delimiter == ' ')
        return true;
    REFUSE(reader, "the header needs exactly one column named '%s'", NAMES[unnamed]);
    return false;
}

/* Leaves the reader before the first message. */
static bool find_layout(struct reader *reader, const char *text)
{
    const char *at = text;
    for (uint64_t line = 1; at && line <= HEADER_WITHIN; line++) {
        if (try_header(reader, at, line))
            return true;
        at = strchr(at, '\n');
        at = at ? at + 1 : NULL;
    }
    reader->csv = (struct csv){text, 1, ','};
    reader->width = FIELDS;
    for (size_t field = 0; field < FIELDS; field++)
        reader->columns[field] = field;
    for (;;) {
        reader->csv.delimiter = guess_delimiter(reader);
        struct csv after = reader->csv;
        if (!df_csv_next(&after, &reader->row) || has_number(&reader->row))
            return true;
        if (!check_other_headings(reader))
            return false;
        reader->csv = after;
    }
}

static const char *cell_of(const struct reader *reader, enum field field)
{
    const size_t column = reader->columns[field];
    return column < reader->row.count ? reader->row.cells[column] : "";
}

/* 1,500 can be read in two ways, so the first number that can be read in only one decides. */
static char find_decimal_mark(struct reader *reader)
{
    for (struct csv csv = reader->csv; df_csv_next(&csv, &reader->row);)
        for (int field = 0; field < FIELDS; field++) {
            const char mark = df_csv_decimal_mark(cell_of(reader, field));
            if (mark)
                return mark;
        }
    return 0;
}

/* With nothing else to go by, a count is whole, and a point is decimal but beside semicolons. */
static bool read_number(struct reader *reader, enum field field, double *value)
{
    const char *cell = cell_of(reader, field);
    if (reader->decimal_mark || !strpbrk(cell, ".,")) {
        *value = df_csv_number(cell, reader->decimal_mark == ',' ? ',' : '.');
        return true;
    }
    const double point = df_csv_number(cell, '.'), comma = df_csv_number(cell, ',');
    *value = point;
    if (isnan(point) || (reader->csv.delimiter != ';' && !strchr(cell, ',')))
        return true;
    if (field != TIME && (point != floor(point) || comma != floor(comma))) {
        *value = fmax(point, comma);
        return true;
    }
    REFUSE(reader, "the %s '%s' could be %g or %g; save numbers without thousands separators",
           NAMES[field], cell, fmin(point, comma), fmax(point, comma));
    return false;
}

static bool read_field(struct reader *reader, enum field field, double *value)
{
    const double most = field == TIME    ? LATEST_MESSAGE
                        : field == BYTES ? MOST_MESSAGE_BYTES
                                         : reader->terminals - 1;
    if (!read_number(reader, field, value))
        return false;
    if (*value >= 0 && *value <= most && (field == TIME || *value == floor(*value)))
        return true;
    const char *cell = cell_of(reader, field);
    if (!*cell)
        REFUSE(reader, "'%s' is missing; a row needs time, source, destination and bytes",
               NAMES[field]);
    else if (isnan(*value) && is_number(cell))
        REFUSE(reader, "'%s' does not have the decimal mark of the numbers above it, '%c'", cell,
               reader->decimal_mark);
    else
        REFUSE(reader, "'%s' takes a %s from 0 to %.15g, not '%s'", NAMES[field],
               field == TIME    ? "number"
               : field == BYTES ? "whole number"
                                : "terminal's number",
               most, cell);
    return false;
}

static bool read_message(struct reader *reader, struct scheduled *message)
{
    if (reader->row.open_quote) {
        REFUSE(reader, "the quote that opens cell %zu is never closed", reader->row.count);
        return false;
    }
    if (reader->row.count > reader->width) {
        REFUSE(reader, "the row has %zu cells, but there are %zu columns", reader->row.count,
               reader->width);
        return false;
    }
    double values[FIELDS];
    for (int field = 0; field < FIELDS; field++)
        if (!read_field(reader, field, &values[field]))
            return false;
    const char *time = cell_of(reader, TIME);
    const char mark = df_csv_number(time, '.') == values[TIME] ? '.' : ',';
    *message = (struct scheduled){.time = fabs(values[TIME]),
                                  .written_time = df_csv_fixed_point(time, mark),
                                  .bytes = (uint64_t)values[BYTES],
                                  .line = reader->row.line,
                                  .source = (uint32_t)values[SOURCE],
                                  .destination = (uint32_t)values[DESTINATION]};
    return true;
}

static bool make_room(struct schedule *schedule)
{
    if (schedule->count < schedule->capacity)
        return true;
    const size_t capacity = 2 * schedule->capacity + 1024;
    struct scheduled *rows = realloc(schedule->rows, capacity * sizeof *rows);
    if (rows)
        *schedule = (struct schedule){rows, schedule->count, capacity};
    return rows;
}

static void read_messages(struct reader *reader, struct schedule *schedule)
{
    reader->decimal_mark = find_decimal_mark(reader);
    while (df_csv_next(&reader->csv, &reader->row)) {
        /* Files that were joined repeat their header. */
        if (isalpha((unsigned char)*cell_of(reader, TIME)) && take_header(reader))
            continue;
        if (!make_room(schedule)) {
            REFUSE(reader, "out of memory after %zu messages", schedule->count);
            return;
        }
        if (!read_message(reader, &schedule->rows[schedule->count]))
            return;
        schedule->count++;
    }
    if (!schedule->count)
        ebb_refuse(reader->sim, "%s holds no messages; a row is time, source, destination, bytes",
                   reader->path);
}

static int compare(const void *first, const void *second)
{
    const struct scheduled *a = first, *b = second;
    if (a->source != b->source)
        return a->source < b->source ? -1 : 1;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

void df_schedule_read(struct schedule *schedule, ebb_sim *sim, const char *path, uint32_t terminals)
{
    const char *problem;
    char *text = df_csv_load(path, &problem);
    if (!text) {
        ebb_refuse(sim, "cannot read %s: %s", path, problem);
        return;
    }
    struct reader reader = {.sim = sim, .path = path, .terminals = terminals};
    if (find_layout(&reader, text))
        read_messages(&reader, schedule);
    free(text);
    if (schedule->count)
        qsort(schedule->rows, schedule->count, sizeof *schedule->rows, compare);
}

void df_schedule_count_from(struct schedule *schedule, uint64_t origin)
{
    /* By way of text, so that a time is rounded once, as if the file had started at the origin. */
    for (struct scheduled *row = schedule->rows; row < schedule->rows + schedule->count; row++) {
        char text[CSV_CELL];
        snprintf(text, sizeof text, "%" PRIu64 "%0*" PRIu64 "e-%d",
                 row->written_time.whole - origin, FRACTION_DIGITS, row->written_time.fraction,
                 FRACTION_DIGITS);
        row->time = strtod(text, NULL);
    }
    qsort(schedule->rows, schedule->count, sizeof *schedule->rows, compare);
}

size_t df_schedule_find(const struct schedule *schedule, uint32_t source, double time)
{
    const struct scheduled wanted = {.source = source, .time = time};
    size_t low = 0, high = schedule->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (compare(&schedule->rows[middle], &wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
