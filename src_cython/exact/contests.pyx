"""Payoffs and their gaps in contests, in which only two of a game's strategies are played, for dypy.analysis.

Method: the simulations' own arithmetic, on each contest's part of the table.
Chosen: for fixation and the limit of rare mutation in a well-mixed population.
Cost: O(players) for each contest and state, however many strategies the game has.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int64_t, uintptr_t

from core.vector cimport LANES, PACKS, WIDTH, Vec, packs_for
from exact.arrays cimport load_up_to, store_up_to
from model.model cimport PAIRS, PayoffTable
from model.payoffs cimport tile_payoffs
from model.unpack cimport unpack_payoffs

cdef object empty = np.empty


cdef void take_pair(const PayoffTable* whole, const int64_t* pair, double* entries) noexcept nogil:
    """The matrix of two strategies, and then its diagonal."""
    entries[0] = entries[3] = 0
    entries[1] = whole.entries[pair[0] * whole.strategies + pair[1]]
    entries[2] = whole.entries[pair[1] * whole.strategies + pair[0]]
    entries[4], entries[5] = whole.diagonal[pair[0]], whole.diagonal[pair[1]]


cdef void take_profiles(
    const PayoffTable* whole, const int64_t* pair, const int64_t* profiles, double* entries
) noexcept nogil:
    cdef Py_ssize_t drawn, side
    for drawn in range(whole.coplayers + 1):
        for side in range(2):
            entries[2 * drawn + side] = whole.entries[profiles[drawn] * whole.strategies + pair[side]]


def contest_payoffs(table, const int64_t[:, ::1] pairs, const int64_t[:, ::1] profiles, const double[:, ::1] counts):
    """A symmetric game's payoffs [side, contest, state] at counts [side, state], for `pairs` [contest, side].

    With more than two players, `profiles` [contest, co-players on the first side] are rows of the table.
    """
    cdef PayoffTable whole
    unpack_payoffs(&whole, table)
    cdef Py_ssize_t places = whole.coplayers + 1, states = counts.shape[1], contests = pairs.shape[0]
    if whole.types != 1 or counts.shape[0] != 2 or pairs.shape[1] != 2:
        raise ValueError("contest_payoffs needs a symmetric game, and two sides")
    if whole.form != PAIRS and (profiles.shape[0] != contests or profiles.shape[1] != places):
        raise ValueError("contest_payoffs needs each contest's profiles")
    result = empty((2, contests, states))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t vectors = 4 * PACKS + 2 * (places + 1)
    cdef double[::1] memory = empty(vectors * WIDTH + 8 + 4 * places + 2)
    cdef Vec* packed = <Vec*>((<uintptr_t>&memory[0] + 63) & ~<uintptr_t>63)
    cdef Vec* earned = packed + 2 * PACKS
    cdef double* entries = <double*>(packed + vectors)
    cdef int64_t* coplayer_counts = <int64_t*>(entries + 2 * places + 2)
    cdef int64_t[2] first = [0, 2]
    cdef Py_ssize_t drawn, contest, tile, pack, packs, side, state
    for drawn in range(places):
        coplayer_counts[2 * drawn], coplayer_counts[2 * drawn + 1] = drawn, whole.coplayers - drawn

    cdef PayoffTable game = whole
    game.strategies, game.first, game.coplayer_counts = 2, first, coplayer_counts
    game.entries, game.entry_count, game.diagonal = entries, 2 * places, entries + 2 * places
    if game.conformity == 0:  # The absent strategies take their part of the conformity term.
        game.bias = game.bias * 2 / whole.strategies
    with nogil:
        for tile in range((states + LANES - 1) // LANES):
            packs = packs_for(min(LANES, states - tile * LANES))
            for pack in range(packs):
                state = tile * LANES + pack * WIDTH
                for side in range(2):
                    packed[2 * pack + side] = load_up_to(&counts[side, state], states - state)
            for contest in range(contests):
                if whole.form == PAIRS:
                    take_pair(&whole, &pairs[contest, 0], entries)
                else:
                    take_profiles(&whole, &pairs[contest, 0], &profiles[contest, 0], entries)
                tile_payoffs(&game, packed, earned, <int>packs, earned + 2 * PACKS, False)
                for pack in range(packs):
                    state = tile * LANES + pack * WIDTH
                    for side in range(2):
                        store_up_to(&out[side, contest, state], earned[2 * pack + side], states - state)
    return result


def gaps(own, other, double strength, double half_span, double strongest, double largest_true):
    """The selection `strength` times the differences of two arrays of payoffs, up to the `strongest`.

    If the widest gap would exceed that, those above `largest_true` shrink in proportion, so that the deeper of two
    equilibria stays the deeper.
    """
    if own.shape != other.shape:
        own, other = np.broadcast_arrays(own, other)
    result = empty(own.shape)
    cdef const double[::1] owns = own.ravel(), others = other.ravel()
    cdef double[::1] scaled = result.ravel()
    cdef double half, most = strongest
    cdef bint shrinks = half_span * strength * 2 > strongest
    cdef Py_ssize_t i
    for i in range(scaled.shape[0]):
        half = owns[i] * 0.5 - others[i] * 0.5
        if shrinks:
            most = min(max(fabs(half) / half_span * strongest, largest_true), strongest)
        scaled[i] = min(max(half * strength * 2, -most), most)
    return result
