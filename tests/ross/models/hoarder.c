/* Each LP takes a large block from calloc, and touches all of it or one byte. It can also fill
 * small ones, of a third of that size in all. The last LP's last block is the one reported on. */
#include <ross.h>
#include <sys/resource.h>

enum { LPS = 256, BLOCK = 1 << 19, SMALL_BLOCK = 1 << 12 };

static unsigned dense, small;

static void init(char **block, tw_lp *lp)
{
    (void)lp;
    *block = calloc(1, BLOCK);
    memset(*block, 1, dense ? BLOCK : 1);
    for (int i = 0; small && i < BLOCK / 3 / SMALL_BLOCK; i++)
        *block = memset(malloc(SMALL_BLOCK), 1, SMALL_BLOCK);
}

static bool asks_for_huge_pages(const void *address)
{
    FILE *maps = fopen("/proc/self/smaps", "r");
    bool inside = false, asks = false;
    for (char line[4096]; fgets(line, sizeof line, maps);) {
        char *rest;
        const uintptr_t start = strtoull(line, &rest, 16);
        if (*rest == '-')
            inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoull(rest + 1, NULL, 16);
        asks |= inside && !strncmp(line, "VmFlags:", 8) && strstr(line, " hg");
    }
    fclose(maps);
    return asks;
}

int main(int argc, char **argv)
{
    static const tw_optdef options[] = {TWOPT_FLAG("dense", dense, "touch all"),
                                        TWOPT_FLAG("small", small, "fill small blocks too"),
                                        TWOPT_END()};
    static tw_lptype type = {.init = (init_f)init, .state_sz = sizeof(char *)};
    tw_opt_add(options);
    tw_init(&argc, &argv);
    tw_define_lps(LPS, 0);
    for (tw_lpid i = 0; i < LPS; i++)
        tw_lp_settype(i, &type);

    struct rusage before, after;
    getrusage(RUSAGE_SELF, &before);
    tw_run();
    getrusage(RUSAGE_SELF, &after);
    const long kibibytes = after.ru_maxrss - before.ru_maxrss;
    printf("@%s\n", asks_for_huge_pages(*(char **)g_tw_lp[LPS - 1]->cur_state) ? "huge" : "small");
    printf("@%s\n", kibibytes > LPS / 2 * (BLOCK / 1024) ? "resident" : "untouched");
    tw_end();
    return 0;
}
