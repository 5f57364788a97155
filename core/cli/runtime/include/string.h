/* A memcpy of one word is how C reads a number's bits, and must not cost a call. */
#pragma GCC system_header
#include_next <string.h>

#if defined __builtin_memcpy && !defined EBB_STRING_H && !__USE_FORTIFY_LEVEL
#define EBB_STRING_H
extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
__NTH(memcpy(void *__restrict __to, const void *__restrict __from, size_t __size))
{
    return ebb_copy(__to, __from, __size);
}
#endif
