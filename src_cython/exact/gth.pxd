# Removing states from a dense matrix of chances [from, to] without a subtraction (Grassmann, Taksar and Heyman).
#
# A panel of states is removed in one pass over the others. What it adds to their chances is a product of two matrices,
# which is taken in plain arithmetic wherever that keeps every digit.

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset

from core.vector cimport WIDTH, Bits, Vec, at_most, choose, keep, lanes_in, no_lanes, positive, splat
from exact.arrays cimport load, store, sum_of
from exact.wide cimport (
    EXPONENT_OF_ZERO,
    LEAST_MANTISSA,
    Wide,
    add_multiple,
    add_to,
    add_vector_to,
    greater,
    onwards,
    power_of_two,
    rescale,
)

cdef enum:
    PANEL = 32
    # The product is taken for so many rows at once, whose sums stay in registers,
    ROWS = 4
    # and for so many columns, whose part of the panel stays in the cache.
    STRIP = 496
    # Whole vectors and whole sets of rows may reach this far beyond an array's end.
    MARGIN = 16


cdef struct Panel:
    Py_ssize_t states  # in the whole matrix, and so the distance between its rows
    Py_ssize_t pivots  # the panel's states
    Py_ssize_t others  # the states after those
    Wide exits  # [pivot, other], within the matrix
    Wide entries  # [pivot, other]: the chance of moving from the other state to the pivot
    Wide plain_entries  # those with one exponent for each other state
    Wide plain_exits  # likewise, for one strip
    double* sums  # [row, column of the strip]


cdef inline Py_ssize_t scratch_for(Py_ssize_t states) noexcept nogil:
    """How many doubles `eliminate_wide` needs."""
    return (3 * PANEL + 1) * (states + MARGIN) + (PANEL + 1 + ROWS) * STRIP


cdef inline void normalise(Wide row, Py_ssize_t length, double* scratch) noexcept nogil:
    """Put the sum of the later entries in the first, and divide them by it."""
    cdef double top = EXPONENT_OF_ZERO, total
    cdef Py_ssize_t j
    for j in range(1, length):
        top = greater(top, row.exponents[j])
    for j in range(1, length):
        scratch[j] = row.mantissas[j] * power_of_two(row.exponents[j] - top)
    total = sum_of(scratch + 1, length - 1)
    row.mantissas[0], row.exponents[0] = total, top
    for j in range(1, length if total > 0 else 0):
        row.exponents[j] = row.exponents[j] - top if row.mantissas[j] > 0 else EXPONENT_OF_ZERO
        row.mantissas[j] /= total
    rescale(row, length)


cdef inline void find_exits(const Panel* panel, Wide corner) noexcept nogil:
    """Where a move from each pivot leads, once the earlier pivots are skipped."""
    cdef Py_ssize_t n = panel.states, length = panel.pivots + panel.others, i, p
    cdef Wide row
    for i in range(panel.pivots):
        row = onwards(corner, i * n)
        for p in range(i):
            rescale(onwards(row, p), 1)
            add_multiple(onwards(row, p + 1), onwards(corner, p * (n + 1) + 1), onwards(row, p), length - p - 1)
        normalise(onwards(row, i), length - i, panel.entries.mantissas)


cdef inline void find_entries(const Panel* panel, Wide corner) noexcept nogil:
    """The same for the moves into each pivot. They are columns of the matrix, so the work is done on a copy."""
    cdef Py_ssize_t n = panel.states, others = panel.others, i, p, later
    cdef Wide beneath = onwards(corner, panel.pivots * n), entries = panel.entries, column
    for i in range(others):
        for p in range(panel.pivots):
            entries.mantissas[p * others + i] = beneath.mantissas[i * n + p]
            entries.exponents[p * others + i] = beneath.exponents[i * n + p]
    for p in range(panel.pivots):
        column = onwards(entries, p * others)
        rescale(column, others)
        for later in range(p + 1, panel.pivots):
            add_multiple(onwards(entries, later * others), column, onwards(corner, p * n + later), others)
    for i in range(others):
        for p in range(panel.pivots):
            beneath.mantissas[i * n + p] = entries.mantissas[p * others + i]
            beneath.exponents[i * n + p] = entries.exponents[p * others + i]


cdef inline void share_exponents(
    Wide rows, Py_ssize_t stride, Py_ssize_t pivots, Wide plain, Py_ssize_t plain_stride, Py_ssize_t length
) noexcept nogil:
    """Copy the rows with one exponent for each column, so that plain arithmetic can add them up."""
    cdef Py_ssize_t p, j
    for j in range(length):
        plain.exponents[j] = EXPONENT_OF_ZERO
    for p in range(pivots):
        for j in range(length):
            plain.exponents[j] = greater(plain.exponents[j], rows.exponents[p * stride + j])
    for p in range(pivots):
        for j in range(length):
            plain.mantissas[p * plain_stride + j] = (
                rows.mantissas[p * stride + j] * power_of_two(rows.exponents[p * stride + j] - plain.exponents[j])
            )


cdef inline void multiply(const Panel* panel, Py_ssize_t first_row, Py_ssize_t length) noexcept nogil:
    """The plain sums over the pivots, for ROWS rows of one strip."""
    cdef const double* entries = panel.plain_entries.mantissas + first_row
    cdef const double* exits = panel.plain_exits.mantissas
    cdef double* sums = panel.sums
    cdef Vec[ROWS] left, right
    cdef Vec entry, left_exits, right_exits
    cdef Py_ssize_t others = panel.others, pivots = panel.pivots, j = 0, p, row
    while j < length:
        for row in range(ROWS):
            left[row] = right[row] = splat(0)
        for p in range(pivots):
            left_exits, right_exits = load(exits + p * STRIP + j), load(exits + p * STRIP + j + WIDTH)
            for row in range(ROWS):
                entry = splat(entries[p * others + row])
                left[row] = left[row] + entry * left_exits
                right[row] = right[row] + entry * right_exits
        for row in range(ROWS):
            store(sums + row * STRIP + j, left[row])
            store(sums + row * STRIP + j + WIDTH, right[row])
        j += 2 * WIDTH


cdef inline bint is_blurred(double total) noexcept nogil:
    """Whether the floor in `power_of_two` may show in a plain sum. It also keeps any but a true 0 above 0."""
    return (0 < total) & (total < LEAST_MANTISSA)


cdef inline void add_sums(
    const Panel* panel, Py_ssize_t i, const double* sums, Py_ssize_t start, Py_ssize_t length
) noexcept nogil:
    """To row `i` of the other states, in the strip that begins at column `start`."""
    cdef Wide row = onwards(panel.exits, (panel.pivots + i) * panel.states + start), exits
    cdef const double* exponents = panel.plain_exits.exponents
    cdef Vec shift = splat(panel.plain_entries.exponents[i]), total, exponent
    cdef Bits is_accurate, blurred = no_lanes()
    cdef Py_ssize_t pack, j, stop, p
    for pack in range(length // WIDTH):
        j = pack * WIDTH
        total = load(sums + j)
        is_accurate = at_most(splat(LEAST_MANTISSA), total)
        blurred = blurred | (positive(total) & ~is_accurate)
        exponent = choose(is_accurate, load(exponents + j) + shift, splat(EXPONENT_OF_ZERO))
        add_vector_to(row, j, keep(is_accurate, total), exponent)
    cdef bint any_blurred = lanes_in(blurred) != 0
    for j in range(length - length % WIDTH, length):
        any_blurred |= is_blurred(sums[j])
        if sums[j] >= LEAST_MANTISSA:
            add_to(row, j, sums[j], exponents[j] + panel.plain_entries.exponents[i])
    j = 0
    while any_blurred and j < length:
        stop = j
        while stop < length and is_blurred(sums[stop]):
            stop += 1
        for p in range(panel.pivots if stop > j else 0):
            exits = onwards(panel.exits, p * panel.states + start + j)
            add_multiple(onwards(row, j), exits, onwards(panel.entries, p * panel.others + i), stop - j)
        j = stop + 1


cdef inline void skip_panel(const Panel* panel) noexcept nogil:
    """Send the other states' moves into the panel on to where they leave it."""
    cdef Py_ssize_t others = panel.others, start = 0, length, i, p
    share_exponents(panel.entries, others, panel.pivots, panel.plain_entries, others, others)
    # What lies beyond the ends is multiplied too, and must not be a slow subnormal number.
    memset(panel.plain_entries.mantissas + panel.pivots * others, 0, MARGIN * sizeof(double))
    while start < others:
        length = min(STRIP, others - start)
        share_exponents(onwards(panel.exits, start), panel.states, panel.pivots, panel.plain_exits, STRIP, length)
        for p in range(panel.pivots if length < STRIP else 0):
            memset(panel.plain_exits.mantissas + p * STRIP + length, 0, min(MARGIN, STRIP - length) * sizeof(double))
        for i in range(others):
            if i % ROWS == 0:
                multiply(panel, i, length)
            add_sums(panel, i, panel.sums + i % ROWS * STRIP, start, length)
        start += length


cdef inline int eliminate_wide(Wide matrix, Py_ssize_t states, Py_ssize_t count, double* scratch) except -1:
    """Remove the first `count` states, in place. The diagonal is not read.

    The other states are left with their chances when the removed ones are skipped. A removed state has its chance of
    moving to any later state on the diagonal, to the right of it where such a move leads, and beneath it the chance of
    moving to it from each later state.
    """
    cdef Py_ssize_t room = states + MARGIN, first = 0
    cdef Panel panel
    cdef Wide corner
    panel.states = states
    panel.plain_exits = Wide(scratch, scratch + PANEL * STRIP)
    panel.sums = panel.plain_exits.exponents + STRIP
    scratch = panel.sums + ROWS * STRIP
    panel.entries = Wide(scratch, scratch + PANEL * room)
    panel.plain_entries = Wide(scratch + 2 * PANEL * room, scratch + 3 * PANEL * room)
    while first < count:
        PyErr_CheckSignals()
        corner = onwards(matrix, first * (states + 1))
        panel.pivots = min(PANEL, count - first)
        panel.others = states - first - panel.pivots
        panel.exits = onwards(corner, panel.pivots)
        with nogil:
            find_exits(&panel, corner)
            find_entries(&panel, corner)
            skip_panel(&panel)
        first += panel.pivots
    return 0
