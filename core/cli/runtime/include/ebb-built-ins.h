/* GCC reads this before each source. It expands its built-in functions in line after it has placed
 * the hooks, and -fno-builtin does not reach the names that libstdc++ uses for them. So these
 * become plain calls, but for a copy of one word, which becomes a plain store. */
#pragma GCC system_header

#ifdef __cplusplus
extern "C" {
#endif

#define EBB_PLAIN(name) __asm__(#name) __attribute__((__nothrow__, __leaf__))
void *ebb_plain_memcpy(void *, const void *, __SIZE_TYPE__) EBB_PLAIN(memcpy);
void *ebb_plain_memmove(void *, const void *, __SIZE_TYPE__) EBB_PLAIN(memmove);
void *ebb_plain_memset(void *, int, __SIZE_TYPE__) EBB_PLAIN(memset);
int ebb_plain_memcmp(const void *, const void *, __SIZE_TYPE__) EBB_PLAIN(memcmp)
    __attribute__((__pure__));
#undef EBB_PLAIN

extern __inline__ __attribute__((__gnu_inline__, __always_inline__, __artificial__)) void *
ebb_copy(void *__to, const void *__from, __SIZE_TYPE__ __size)
{
    typedef __UINT32_TYPE__ __attribute__((__may_alias__, __aligned__(1))) __half;
    typedef __UINT64_TYPE__ __attribute__((__may_alias__, __aligned__(1))) __word;
    if (__builtin_constant_p(__size) && __size == sizeof(__half))
        *(__half *)__to = *(const __half *)__from;
    else if (__builtin_constant_p(__size) && __size == sizeof(__word))
        *(__word *)__to = *(const __word *)__from;
    else
        ebb_plain_memcpy(__to, __from, __size);
    return __to;
}

#define __builtin_memcpy(...) ebb_copy(__VA_ARGS__)
#define __builtin_memmove(...) ebb_plain_memmove(__VA_ARGS__)
#define __builtin_memset(...) ebb_plain_memset(__VA_ARGS__)
#define __builtin_memcmp(...) ebb_plain_memcmp(__VA_ARGS__)

#ifdef __cplusplus
}
#endif
