/* Whether this processor can run the kernel's x86-64-v3 build. Fortran has no way to ask. */
void pyanray_has_avx2(int *answer)
{
#if defined(__x86_64__) && defined(__GNUC__)
    *answer = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")
              && __builtin_cpu_supports("bmi2");
#else
    *answer = 0;
#endif
}
