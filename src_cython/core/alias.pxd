# Walker's alias method, for drawing from a fixed law with one uniform number and one look-up.

from core.vector cimport Vec, below, choose, look_up_pair, round_down


cdef enum:
    MOST_OUTCOMES = 256


cdef inline void build_alias(const double* weights, int outcomes, double* table) noexcept nogil:
    """For up to MOST_OUTCOMES."""
    cdef int[MOST_OUTCOMES] light, heavy
    build_alias_with(weights, outcomes, table, light, heavy)


cdef inline void build_alias_with(
    const double* weights, int outcomes, double* table, int* light, int* heavy
) noexcept nogil:
    """For each outcome, `table` gets the chance of keeping it and the outcome to take instead. The rest is scratch."""
    cdef int lights = 0, heavies = 0, i, donor
    cdef double total = 0
    for i in range(outcomes):
        total += weights[i]
    for i in range(outcomes):
        table[2 * i], table[2 * i + 1] = weights[i] * (outcomes / total), i
        if table[2 * i] < 1:
            light[lights] = i
            lights += 1
        else:
            heavy[heavies] = i
            heavies += 1
    while lights and heavies:
        i, donor = light[lights - 1], heavy[heavies - 1]
        table[2 * i + 1] = donor
        table[2 * donor] -= 1 - table[2 * i]
        if table[2 * donor] < 1:
            light[lights - 1] = donor
            heavies -= 1
        else:
            lights -= 1


cdef inline Vec draw_alias(const double* tables, Vec which, Vec outcomes, Vec u) noexcept nogil:
    """Each lane draws from its own one of `tables`."""
    cdef Vec scaled = u * outcomes, outcome = round_down(scaled), kept = u, instead = u
    look_up_pair(tables, which * outcomes + outcome, &kept, &instead)
    return choose(below(scaled - outcome, kept), outcome, instead)
