#include "input/arguments.h"

#include "base/memory.h"

#include <stdlib.h>

static bool is_option(const char *word)
{
    return !strncmp(word, "--", 2);
}

/* Returns how many words it used. */
static int apply_one(ebb_sim *sim, const char *word, const char *next)
{
    char *name = must_copy_text(word + 2);
    char *equals = strchr(name, '=');
    if (equals)
        *equals = '\0';
    const struct option_value *known = options_find_visible(&sim->options, name);
    int used = 1;
    if (equals) {
        sim_set_option(sim, name, equals + 1);
    } else if (!known || known->declared.type == EBB_FLAG) {
        sim_set_option(sim, name, "true");
    } else if (next && !is_option(next)) {
        sim_set_option(sim, name, next);
        used = 2;
    } else {
        struct buffer kind = {0};
        option_describe(&known->declared, &kind);
        sim_refuse(sim, "--%s needs a value: %s", name, kind.bytes);
        buffer_destroy(&kind);
    }
    free(name);
    return used;
}

void arguments_apply(ebb_sim *sim, int count, const char *const *words)
{
    for (int i = 0; i < count && !sim->status;) {
        if (is_option(words[i]))
            i += apply_one(sim, words[i], i + 1 < count ? words[i + 1] : NULL);
        else
            sim_refuse(sim, "'%s' is not an option; options are written --name=value", words[i]);
    }
}

const char *arguments_peek(int count, const char *const *words, const char *name)
{
    const char *value = NULL;
    const size_t length = strlen(name);
    for (int i = 0; i < count; i++) {
        if (!is_option(words[i]) || strncmp(words[i] + 2, name, length) != 0)
            continue;
        const char *rest = words[i] + 2 + length;
        if (*rest == '=')
            value = rest + 1;
        else if (!*rest && i + 1 < count && !is_option(words[i + 1]))
            value = words[i + 1];
    }
    return value;
}
