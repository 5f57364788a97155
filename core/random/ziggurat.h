/* ziggurat.h: layers of equal area that cover the exponential density (Marsaglia and Tsang). */
#pragma once

enum { ZIGGURAT_LAYERS = 256 };
#define ZIGGURAT_TAIL_START 7.69711747013104972

/* Hidden, or each draw would first load its address. */
extern const struct ziggurat {
    double width[ZIGGURAT_LAYERS + 1], height[ZIGGURAT_LAYERS + 1];
} ziggurat __attribute__((visibility("hidden")));
