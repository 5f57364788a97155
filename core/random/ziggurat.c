#include "random/generator.h"

#include <math.h>

static const double LAYER_AREA = 0.0039496598225815572;

void ziggurat_init(struct ziggurat *ziggurat)
{
    double *width = ziggurat->width, *height = ziggurat->height;
    height[0] = 0;
    height[1] = exp(-ZIGGURAT_TAIL_START);
    width[0] = LAYER_AREA / height[1];
    width[1] = ZIGGURAT_TAIL_START;
    for (int i = 2; i < ZIGGURAT_LAYERS; i++) {
        height[i] = height[i - 1] + LAYER_AREA / width[i - 1];
        width[i] = -log(height[i]);
    }
    height[ZIGGURAT_LAYERS] = 1;
    width[ZIGGURAT_LAYERS] = 0;
}
