# Types whose `sizeof` is a small number. As a function's fused type, one makes that number a constant, so that loops
# over it unroll into registers. The function takes a null pointer to it.

cdef struct Two:
    char[2] size

cdef struct Three:
    char[3] size

cdef struct Four:
    char[4] size

cdef struct Five:
    char[5] size

cdef struct Eight:
    char[8] size

cdef struct AnySize:  # The number is known only at run time.
    char unused
