#include "csv.h"

#include "../common/text_decoder.h"

#include <ctype.h>
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

static const char NOT_TEXT[] =
    "it is not text; save a workbook as CSV, and unpack a compressed file";

/* Leaves the file's text in `*text`, even on failure. Returns NULL, or the problem. */
static const char *read_all(FILE *file, struct text_decoder *decoder, char **text)
{
    char bytes[TEXT_CHUNK];
    size_t length = 0, capacity = 0;
    do {
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        if (ferror(file))
            return strerror(errno);
        const char *problem = text_decoder_feed(decoder, bytes, size);
        if (problem)
            return problem;
        if (memchr(decoder->text, 0, decoder->text_size))
            return NOT_TEXT;
        if (length + decoder->text_size >= capacity) {
            capacity = 2 * length + decoder->text_size + 1;
            char *larger = realloc(*text, capacity);
            if (!larger)
                return strerror(ENOMEM);
            *text = larger;
        }
        memcpy(*text + length, decoder->text, decoder->text_size);
        length += decoder->text_size;
        (*text)[length] = 0;
    } while (!feof(file));
    return NULL;
}

/* Reads one character. Of those beyond ASCII only a few matter to a number or a column's name. */
static uint32_t next_character(const unsigned char **at)
{
    const unsigned char *bytes = (*at)++;
    if (bytes[0] < 0xc2)
        return bytes[0];
    const size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t character = bytes[0] & (0x7fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return bytes[0]; /* no UTF-8, so some code page */
        character = character << 6 | (bytes[i] & 0x3f);
    }
    *at = bytes + length;
    return character;
}

/* 0 for a character to leave out. */
static char in_ascii(uint32_t character)
{
    switch (character) {
    case 0x1a:   /* the end of a DOS file */
    case 0x200b: /* a space of no width */
    case 0xfeff: /* a byte-order mark, at the start or where files were joined */
        return 0;
    case 0xa0:
    case 0x2009:
    case 0x202f:
        return ' ';
    case 0x2019:
        return '\'';
    case 0x2212:
        return '-';
    default:
        return (char)(character < 0x80 ? character : '?');
    }
}

static void narrow_to_ascii(char *text)
{
    char *out = text;
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const char c = in_ascii(next_character(&at));
        if (c)
            *out++ = c;
    }
    *out = 0;
}

char *df_csv_load(const char *path, const char **problem)
{
    FILE *file = fopen(path, "rb");
    if (!file) {
        *problem = strerror(errno);
        return NULL;
    }
    struct text_decoder *decoder = calloc(1, sizeof *decoder);
    char *text = NULL;
    *problem = strerror(ENOMEM);
    if (decoder) {
        decoder->not_text = NOT_TEXT;
        *problem = read_all(file, decoder, &text);
        text_decoder_close(decoder);
    }
    free(decoder);
    fclose(file);
    if (*problem || !text) {
        free(text);
        return NULL;
    }
    narrow_to_ascii(text);
    return text;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static void skip_blanks(struct csv *csv)
{
    while (is_blank(*csv->at) && (*csv->at != csv->delimiter || csv->delimiter == ' '))
        csv->at++;
}

static bool ends_cell(const struct csv *csv)
{
    const char c = *csv->at;
    return !c || c == '\n' || c == csv->delimiter || (csv->delimiter == ' ' && is_blank(c));
}

/* Returns false if a quote is never closed. */
static bool read_cell(struct csv *csv, char *cell)
{
    size_t length = 0, trimmed = 0;
    skip_blanks(csv);
    const bool has_quotes = *csv->at == '"';
    bool quoted = false;
    for (; quoted ? *csv->at != 0 : !ends_cell(csv); csv->at++) {
        if (has_quotes && *csv->at == '"') {
            quoted = !quoted;
            continue;
        }
        csv->line += *csv->at == '\n';
        const bool blank = (unsigned char)*csv->at <= ' ';
        if (blank && !length)
            continue;
        if (length < CSV_CELL)
            cell[length] = (char)(blank ? ' ' : *csv->at);
        length++;
        trimmed = blank ? trimmed : length;
    }
    if (trimmed < CSV_CELL)
        cell[trimmed] = 0;
    else
        memcpy(cell + CSV_CELL - sizeof "...", "...", sizeof "...");
    return !quoted;
}

static void read_row(struct csv *csv, struct csv_row *row)
{
    for (size_t column = 0;; column++, csv->at++) {
        char spare[CSV_CELL];
        char *cell = column < CSV_COLUMNS ? row->cells[column] : spare;
        row->open_quote = !read_cell(csv, cell);
        if (*cell || row->open_quote)
            row->count = column + 1;
        if (!*csv->at || *csv->at == '\n')
            return;
    }
}

/* A row of numbers can start with # too, if a spreadsheet has put #N/A or #DIV/0! in a cell. */
static bool is_comment(const struct csv *csv)
{
    if (*csv->at != '#')
        return false;
    const char *after = csv->at + strspn(csv->at, "#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?");
    return csv->delimiter == ' ' || after == csv->at + 1 || csv->at[1] == '0' ||
           *after != csv->delimiter || !isdigit((unsigned char)after[1 + strspn(after + 1, " \"")]);
}

bool df_csv_next(struct csv *csv, struct csv_row *row)
{
    for (row->count = 0; !row->count && *csv->at; csv->line++) {
        row->line = csv->line;
        skip_blanks(csv);
        if (is_comment(csv))
            csv->at += strcspn(csv->at, "\n");
        else
            read_row(csv, row);
        csv->at += *csv->at == '\n';
    }
    return row->count;
}

/* Copies the digits before the decimal mark, which may be grouped in threes. */
static const char *copy_whole_part(const char *at, char decimal_mark, char **out)
{
    const char *start = at;
    size_t digits = strspn(at, DIGITS);
    const bool may_group = digits >= 1 && digits <= 3 && *start != '0';
    for (;; at++, digits = 3) {
        *out = mempcpy(*out, at, digits);
        at += digits;
        if (!may_group || !*at || *at == decimal_mark || !strchr(".,' _", *at) ||
            strspn(at + 1, DIGITS) != 3)
            return at;
    }
}

double df_csv_number(const char *cell, char decimal_mark)
{
    char plain[CSV_CELL], *out = plain, *end;
    if (*cell == '+' || *cell == '-')
        *out++ = *cell++;
    cell = copy_whole_part(cell, decimal_mark, &out);
    if (*cell == decimal_mark) {
        /* strtod follows the locale, which a program that embeds ebb may have set. */
        *out++ = *localeconv()->decimal_point;
        cell++;
    }
    if (cell[strspn(cell, DIGITS "eE+-")])
        return NAN;
    memcpy(out, cell, strlen(cell) + 1);
    const double value = strtod(plain, &end);
    return end == plain || *end ? NAN : value;
}

struct fixed_point df_csv_fixed_point(const char *cell, char decimal_mark)
{
    char digits[CSV_CELL], *out = digits;
    cell = copy_whole_part(cell + strspn(cell, "+-"), decimal_mark, &out);
    long point = out - digits;
    for (cell += *cell == decimal_mark; isdigit((unsigned char)*cell); cell++)
        *out++ = *cell;
    /* Only 0 can have a larger exponent, and a smaller one leaves no digit. */
    if (*cell)
        point += (long)fmax(fmin(strtod(cell + 1, NULL), 2 * CSV_CELL), -2 * CSV_CELL);
    struct fixed_point number = {0};
    for (long i = 0; i < point + FRACTION_DIGITS; i++) {
        uint64_t *part = i < point ? &number.whole : &number.fraction;
        *part = 10 * *part + (uint64_t)(i < out - digits ? digits[i] - '0' : 0);
    }
    return number;
}

char df_csv_decimal_mark(const char *cell)
{
    if (!strpbrk(cell, ".,"))
        return 0;
    const bool point = !isnan(df_csv_number(cell, '.')), comma = !isnan(df_csv_number(cell, ','));
    return (char)(point == comma ? 0 : point ? '.' : ',');
}
