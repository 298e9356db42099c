"""Adding what Python has made of a batch of states to their runs' readings, in the order of the states."""

from libc.float cimport DBL_MAX
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t


def add_values(
    double[:, ::1] readings, int column, const int32_t[::1] runs, const double[::1] repeats, const double[::1] values
):
    """Returns whether all values were finite."""
    if not runs.shape[0] == repeats.shape[0] == values.shape[0]:
        raise ValueError("each state needs a run, its repeats and a value")
    cdef double* sums = &readings[0, column]
    cdef const int32_t* run_of = &runs[0]
    cdef const double* repeats_of = &repeats[0]
    cdef const double* value_of = &values[0]
    cdef Py_ssize_t state, columns = readings.shape[1]
    for state in range(runs.shape[0]):
        if not fabs(value_of[state]) <= DBL_MAX:
            return False
        sums[run_of[state] * columns] += repeats_of[state] * value_of[state]
    return True


def add_hits(double[:, ::1] readings, const int32_t[::1] runs, const double[::1] repeats, const int64_t[::1] labels):
    cdef Py_ssize_t state
    if not runs.shape[0] == repeats.shape[0] == labels.shape[0]:
        raise ValueError("each state needs a run, its repeats and a label")
    for state in range(runs.shape[0]):
        readings[runs[state], labels[state]] += repeats[state]
