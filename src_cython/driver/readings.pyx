"""Adding what Python has made of a batch of states to their runs' readings, in the order of the states."""

from libc.stdint cimport int32_t, int64_t


def add_values(double[:] readings, const int32_t[::1] runs, const double[::1] repeats, const double[:] values):
    """Returns whether all values were finite."""
    cdef Py_ssize_t state
    cdef bint are_finite = True
    if not runs.shape[0] == repeats.shape[0] == values.shape[0]:
        raise ValueError("each state needs a run, its repeats and a value")
    for state in range(runs.shape[0]):
        readings[runs[state]] += repeats[state] * values[state]
        are_finite &= values[state] - values[state] == 0
    return are_finite


def add_hits(double[:, ::1] readings, const int32_t[::1] runs, const double[::1] repeats, const int64_t[::1] labels):
    cdef Py_ssize_t state
    if not runs.shape[0] == repeats.shape[0] == labels.shape[0]:
        raise ValueError("each state needs a run, its repeats and a label")
    for state in range(runs.shape[0]):
        readings[runs[state], labels[state]] += repeats[state]
