#include "input.h"

#include "notice.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { LONGEST_LINE = 1 << 26 };

static const char NOT_TEXT[] = "this is not a text file, plain or in gzip or zstd";

void input_fail(const struct input *input, const char *format, ...)
{
    char cause[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    for (char *c = cause; *c; c++)
        if (iscntrl((unsigned char)*c))
            *c = ' ';
    city_fail(input->city, "%s:%ld: %s", input->path, input->line ? input->line : 1, cause);
}

bool input_fill(struct input *input)
{
    while (!input->size) {
        unsigned char bytes[TEXT_CHUNK];
        struct span read = {bytes, sizeof bytes};
        const char *problem = decompress_read(&input->source, &read);
        if (!problem && !read.size)
            return false;
        notice_progress(input->city, "reading", input->path,
                        (double)input->source.taken / input->file_size);
        if (!problem)
            problem = text_decoder_feed(&input->decoder, bytes, read.size);
        if (problem)
            input_fail(input, "%s", problem);
        input->text = input->decoder.text;
        input->size = input->decoder.text_size;
    }
    return true;
}

static bool has_binary(const char *text, size_t size)
{
    bool found = false;
    for (size_t i = 0; i < size; i++)
        found |= (unsigned char)text[i] < '\t';
    return found;
}

char *input_line(struct input *input)
{
    size_t length = 0;
    for (const char *end = NULL; !end && input_fill(input);) {
        input->line += !length;
        end = memchr(input->text, '\n', input->size);
        const size_t taken = end ? (size_t)(end - input->text) + 1 : input->size;
        if (has_binary(input->text, taken) || length > LONGEST_LINE)
            input_fail(input, "%s", NOT_TEXT);
        input->line_text = city_reserve(input->city, input->line_text, length + taken + 1, 1);
        memcpy(input->line_text + length, input->text, taken);
        length += taken;
        input->line_text[length] = 0;
        input->text += taken;
        input->size -= taken;
    }
    return length ? input->line_text : NULL;
}

struct reading {
    struct input *input;
    void (*read)(struct input *input, void *arg);
    void *arg;
};

static void recognise_and_read(void *arg)
{
    static const char *const XML_STARTS[] = {"<?",          "<!",      "<network",    "<plans",
                                             "<population", "<config", "<facilities", "<vehicleD"};
    const struct reading *reading = arg;
    struct input *input = reading->input;
    for (; input_fill(input) && isspace((unsigned char)*input->text); input->size--)
        input->line += *input->text++ == '\n';
    if (!input->size)
        input_fail(input, "the file is empty");
    for (size_t i = 0; i < sizeof XML_STARTS / sizeof *XML_STARTS; i++) {
        const size_t size = strlen(XML_STARTS[i]);
        input->is_xml |= input->size >= size && !memcmp(input->text, XML_STARTS[i], size);
    }
    reading->read(input, reading->arg);
}

void input_read(struct city *city, const char *path, void (*read)(struct input *input, void *arg),
                void *arg)
{
    struct input *input = city_alloc(city, 1, sizeof *input);
    input->city = city;
    input->path = path;
    input->decoder.not_text = NOT_TEXT;
    input->source.file = fopen(path, "rb");
    if (!input->source.file)
        city_fail(city, "%s: %s", path,
                  strstr(path, "://") ? "ebb fetches nothing; download it, and give its option"
                                      : strerror(errno));
    struct stat status;
    if (!fstat(fileno(input->source.file), &status))
        input->file_size = (double)status.st_size;
    const bool done = city_try(city, recognise_and_read, &(struct reading){input, read, arg});
    decompress_close(&input->source);
    text_decoder_close(&input->decoder);
    city_free(city, input->line_text);
    city_free(city, input);
    if (!done)
        longjmp(*city->fail_jump, 1);
}

double input_number(const struct input *input, const char *what, const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || end[strspn(end, " \t\n")] || isnan(value))
        input_fail(input, "%s must be a number, not '%.60s'", what, text);
    /* -0 passes for "not negative", and yet divides to minus infinity. */
    return value == 0 ? 0 : value;
}

double input_amount(const struct input *input, const char *what, const char *text)
{
    const double value = input_number(input, what, text);
    if (value < 0 || isinf(value))
        input_fail(input, "%s must be finite and not negative, not '%.60s'", what, text);
    return value;
}
