"""What this processor and this build can do. It is compiled for the oldest processors only."""

cdef extern from *:
    """
    static int best_supported(void) {
    #if DYPY_BUILDS > 1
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
    int DYPY_BUILDS


def runs_build(int index):
    """Whether a build was compiled and this processor runs it: 0 is the baseline, 1 AVX2 and 2 AVX-512."""
    return index <= best_supported() and DYPY_BUILDS >> index & 1 != 0


def has_openmp():
    return WITH_OPENMP
