# What the integrator works on: a position, which stands for the shares, and its slope.
#
# For the replicator without mutation, the position is the logarithms of the shares. So shares stay positive, and tiny
# ones keep their digits. Where an absent strategy can appear, it is the shares themselves.

from libc.math cimport sqrt

from core.elementary cimport exponential, log_ratio
from core.sizes cimport AnySize
from core.vector cimport Bits, Vec, below, choose, keep, larger, magnitude, one_if, positive, smaller, splat
from model.choices cimport targets_of
from model.model cimport Model, PayoffTable
from model.payoffs cimport type_mean
from ode.equations cimport LOGIT, MUTATOR, REPLICATOR, Equation, TypeArrays, find_change
from ode.lane_games cimport LaneGames, find_payoffs
from ode.small_games cimport MOST_UNROLLED, Size, first_of, stop_of, strategies_in, types_in


cdef struct Scratch:  # by strategy
    Vec* payoffs
    Vec* sizes
    Vec* change
    Vec* for_equation
    Vec* for_payoffs


cdef struct OdeSystem:  # of one pack
    const Model* model
    Equation equation
    double tolerance
    LaneGames games
    LaneGames magnitudes  # the same with the signs taken off their payoffs
    Vec* mutation_rates
    Bits* present  # the strategies that were played at the start
    Scratch scratch


cdef inline Vec extinct() noexcept nogil:
    return splat(-1e300)


cdef inline Vec position_of(const OdeSystem* ode, Vec count) noexcept nogil:
    """The position is right up to the scale that `find_counts` takes off."""
    if ode.equation.law != REPLICATOR:
        return count
    # Scaled up, since `log_ratio` takes no subnormal number.
    return choose(positive(count), log_ratio(larger(count * splat(2.0 ** 64), splat(1e-305)), splat(1)), extinct())


cdef inline void counts_of_logs(const Size* size, const OdeSystem* ode, Vec* logs, Vec* counts) noexcept nogil:
    """The `logs` are shifted so that each type's largest is 0."""
    cdef const PayoffTable* game = &ode.model.payoffs
    cdef const Bits* present = ode.present
    cdef Vec top, total, players
    cdef int player_type, first, stop, i
    for player_type in range(types_in(size, game)):
        first, stop = first_of(size, game, player_type), stop_of(size, game, player_type)
        top, total, players = extinct(), splat(0), splat(game.sizes[player_type])
        for i in range(first, stop):
            top = larger(top, logs[i])
        for i in range(first, stop):
            logs[i] = choose(present[i], larger(logs[i] - top, extinct()), extinct())
            counts[i] = exponential(logs[i])
            total = total + counts[i]
        for i in range(first, stop):
            counts[i] = counts[i] / total * players


cdef inline void counts_of_shares(const Size* size, const OdeSystem* ode, Vec* shares, Vec* counts) noexcept nogil:
    """The `shares` are brought onto the simplex, from which a trial step that is too long may have taken them."""
    cdef const PayoffTable* game = &ode.model.payoffs
    cdef Vec total, if_none, players
    cdef int player_type, first, stop, i
    for player_type in range(types_in(size, game)):
        first, stop = first_of(size, game, player_type), stop_of(size, game, player_type)
        total, players = splat(0), splat(game.sizes[player_type])
        for i in range(first, stop):
            shares[i] = keep(below(splat(1e-300), shares[i]), shares[i])
            total = total + shares[i]
        if_none = one_if(~positive(total))
        total = total + if_none * splat(stop - first)
        for i in range(first, stop):
            shares[i] = (shares[i] + if_none) / total
            counts[i] = shares[i] * players


cdef inline void find_counts(const Size* size, const OdeSystem* ode, Vec* position, Vec* counts) noexcept nogil:
    """The `position` may be changed to another that stands for the same shares."""
    if ode.equation.law == REPLICATOR:
        counts_of_logs(size, ode, position, counts)
    else:
        counts_of_shares(size, ode, position, counts)


cdef inline void find_growth(
    const Size* size, const OdeSystem* ode, const Vec* counts, const Vec* payoffs, Vec* growth
) noexcept nogil:
    cdef const PayoffTable* game = &ode.model.payoffs
    cdef const Bits* present = ode.present
    cdef Vec mean
    cdef int player_type, first, stop, i
    for player_type in range(types_in(size, game)):
        first, stop, mean = first_of(size, game, player_type), stop_of(size, game, player_type), splat(0)
        for i in range(first, stop):
            mean = mean + counts[i] * payoffs[i]
        mean = mean * splat(1 / game.sizes[player_type])
        for i in range(first, stop):
            growth[i] = keep(present[i], payoffs[i] - mean)


cdef inline void apply_equation(
    const Size* size, const OdeSystem* ode, const Scratch* scratch, const Vec* shares, Vec* change, Vec* term_sizes
) noexcept nogil:
    """It takes the payoffs from the `scratch`, and also their sizes unless `term_sizes` is NULL."""
    cdef const PayoffTable* game = &ode.model.payoffs
    cdef TypeArrays arrays
    cdef int player_type, first
    for player_type in range(types_in(size, game)):
        first = first_of(size, game, player_type)
        arrays = TypeArrays(
            player_type=player_type, count=stop_of(size, game, player_type) - first,
            mutation_rates=ode.mutation_rates + first, mutation_targets=targets_of(ode.model, player_type),
            x=shares + first, u=scratch.payoffs + first, sizes=NULL, change=change + first, term_sizes=NULL,
            scratch=scratch.for_equation,
        )
        if term_sizes != NULL:
            arrays.sizes, arrays.term_sizes = scratch.sizes + first, term_sizes + first
        find_change(size, &ode.equation, &arrays)


cdef inline void find_slopes(
    const Size* size, const OdeSystem* ode, const Vec* position, const Vec* counts, Vec* slopes
) noexcept nogil:
    """At a `position` that `find_counts` has seen."""
    cdef Vec[MOST_UNROLLED] payoffs, for_equation
    cdef Scratch scratch = ode.scratch
    if Size is not AnySize:  # These can stay in registers.
        scratch.payoffs, scratch.for_equation = payoffs, for_equation
    find_payoffs(size, &ode.games, counts, scratch.payoffs, scratch.for_payoffs)
    if ode.equation.law == REPLICATOR:
        find_growth(size, ode, counts, scratch.payoffs, slopes)
    else:
        apply_equation(size, ode, &scratch, position, slopes, NULL)


cdef inline void find_rounding(
    const Size* size, const OdeSystem* ode, const Vec* position, const Vec* counts, Vec* rounding
) noexcept nogil:
    """How far rounding may move each slope."""
    cdef const PayoffTable* game = &ode.model.payoffs
    cdef const Scratch* scratch = &ode.scratch
    cdef Vec mean
    cdef int k = strategies_in(size, game), player_type, i
    find_payoffs(size, &ode.magnitudes, counts, scratch.sizes, scratch.for_payoffs)
    if ode.equation.law == REPLICATOR:
        for player_type in range(types_in(size, game)):
            mean = type_mean(game, player_type, counts, scratch.sizes)
            for i in range(first_of(size, game, player_type), stop_of(size, game, player_type)):
                rounding[i] = scratch.sizes[i] + mean
    else:
        find_payoffs(size, &ode.games, counts, scratch.payoffs, scratch.for_payoffs)
        apply_equation(size, ode, scratch, position, scratch.change, rounding)
    for i in range(k):
        rounding[i] = rounding[i] * splat(1e-15 * (2 + sqrt(k)))


cdef inline bint rests_at_tiny_shares(const OdeSystem* ode) noexcept nogil:
    return ode.equation.law == MUTATOR or ode.equation.law == LOGIT


cdef inline Vec weight_of_slope(const OdeSystem* ode, Vec position) noexcept nogil:
    """What makes the slopes of common and rare strategies comparable."""
    return splat(1) / larger(position, splat(1e-17)) if rests_at_tiny_shares(ode) else splat(1)


cdef inline Vec allowed_error(const OdeSystem* ode, Vec before, Vec after, Vec slope_after) noexcept nogil:
    """The error that one coordinate of a step may have."""
    if ode.equation.law == REPLICATOR:
        # A huge logarithm cannot be known to more than its own rounding.
        return splat(ode.tolerance) + splat(1e-14) * magnitude(after)
    # Under mutation a tiny share grows in proportion to itself, so its digits decide when it takes over.
    cdef Vec share = larger(before, after), negligible = splat(1e-290 if ode.equation.law == MUTATOR else 1e-12)
    # A share that starts to rise, as it does at a kink, has no digits to keep. One that falls must not overshoot.
    cdef Bits rises = below(before, after) & positive(slope_after)
    negligible = choose(rises, negligible, smaller(negligible, splat(1e-4) * share + splat(1e-304)))
    return larger(splat(ode.tolerance) * share, negligible)
