"""What this processor and this build can do. It is compiled for the oldest processors only."""

cdef extern from *:
    """
    static int best_supported(void) {
    #ifdef DYPY_X86_BUILDS
        /* These also ask whether the operating system saves the wide registers. */
        __builtin_cpu_init();
        if (!__builtin_cpu_supports("avx2")) return 0;
        if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512dq")) return 1;
        return __builtin_cpu_supports("avx512vl") ? 2 : 1;
    #else
        return 0;
    #endif
    }
    #ifdef _OPENMP
    #define WITH_OPENMP 1
    #else
    #define WITH_OPENMP 0
    #endif
    """
    int best_supported()
    bint WITH_OPENMP


def best_build():
    """0 for the baseline, 1 for AVX2 and 2 for AVX-512."""
    return best_supported()


def has_openmp():
    return WITH_OPENMP
