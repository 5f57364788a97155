/* c_locale.h: a program that calls ebb may have chosen a locale that writes 0,5 for a half. Each
 * thread that runs ebb or a handler leaves that locale for the time being. */
#pragma once

#include <locale.h>

struct locales {
    locale_t ours, callers;
};

static inline struct locales enter_c_locale(void)
{
    const locale_t ours = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return (struct locales){ours, uselocale(ours)};
}

static inline void leave_c_locale(struct locales locales)
{
    uselocale(locales.callers);
    freelocale(locales.ours);
}
