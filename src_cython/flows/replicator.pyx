"""The replicator equation, by the Dormand-Prince 5(4) pair with a step size for each run.

It integrates the logarithms of the shares, so shares stay positive and tiny ones keep their digits.

Near a stable rest point, an explicit method would hover at the edge of its stability, with steps as short as the
payoffs are large. So the error must also be small beside the motion itself, which lets the motion die away. Once
all growth is only rounding error, the run has settled: such growth then counts as 0, and steps can be of any length.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from core.elementary cimport exponential, log_ratio
from core.vector cimport (
    PACKS, Bits, Vec, at_most, below, choose, keep, lanes_between, lanes_in, larger, magnitude, no_lanes, packs_for,
    positive, smaller, splat,
)
from driver.block cimport TOO_STIFF, Block, Kernel, exported, reserve, reserve_vectors, start_single_group
from laws.model cimport Payoffs
from laws.payoffs cimport expected_payoffs, type_mean


cdef enum:
    STAGES = 7
    STEPS_BETWEEN_CLOCKS = 16
    COSTLY = 100000  # the model's cost from which each step looks at the clock
    MOST_STEPS = 1000000  # in one generation

cdef double[STAGES - 1][STAGES - 1] WEIGHTS = [
    [1 / 5.0, 0, 0, 0, 0, 0],
    [3 / 40.0, 9 / 40.0, 0, 0, 0, 0],
    [44 / 45.0, -56 / 15.0, 32 / 9.0, 0, 0, 0],
    [19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0, 0, 0],
    [9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0, 0],
    [35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0],
]
cdef double[STAGES] ERROR_WEIGHTS = [
    71 / 57600.0, 0, -71 / 16695.0, 71 / 1920.0, -17253 / 339200.0, 22 / 525.0, -1 / 40.0
]


cdef struct Settings:
    double duration  # of one generation
    double tolerance


cdef struct State:
    Settings settings
    Vec[PACKS] step
    Vec[PACKS] remaining  # of this generation's time
    int64_t steps
    Vec* logs  # these three are [pack][strategy]
    Vec* growth
    Bits* present
    Vec* stages  # [stage][strategy]
    Payoffs magnitudes  # the game with the signs taken off its payoffs
    Vec* rounding  # of each growth rate, in the step in hand; 0 in lanes that have not settled
    Vec* trial
    Vec* counts
    Vec* growth_at_trial


cdef inline Vec extinct() noexcept nogil:
    return splat(-1e300)


cdef void find_growth(Block* block, const Bits* present, Vec* logs, Vec* counts, Vec* growth) noexcept nogil:
    """The counts and growth rates at `logs`, which are shifted so that each type's largest is 0."""
    cdef const Payoffs* game = &block.model.payoffs
    cdef Vec top, total
    cdef int seat, i
    for seat in range(game.types):
        top, total = extinct(), splat(0)
        for i in range(game.first[seat], game.first[seat + 1]):
            top = larger(top, logs[i])
        for i in range(game.first[seat], game.first[seat + 1]):
            logs[i] = choose(present[i], larger(logs[i] - top, extinct()), extinct())
            counts[i] = exponential(logs[i])
            total = total + counts[i]
        for i in range(game.first[seat], game.first[seat + 1]):
            counts[i] = counts[i] / total * splat(game.sizes[seat])
    expected_payoffs(game, counts, growth, block.scratch, True)
    for seat in range(game.types):
        total = splat(0)
        for i in range(game.first[seat], game.first[seat + 1]):
            total = total + counts[i] * growth[i]
        for i in range(game.first[seat], game.first[seat + 1]):
            growth[i] = keep(present[i], growth[i] - total * splat(1 / game.sizes[seat]))


cdef inline Bits matters(const Payoffs* game, Vec count) noexcept nogil:
    """Whether a strategy is common enough to move the others' growth by more than rounding does."""
    return below(splat(1e-17 * game.sizes[0]), count)


cdef Bits find_rest(Block* block, const Vec* counts, const Vec* growth, Vec* motion) noexcept nogil:
    """The lanes that have settled. It also finds `State.rounding`, and the `motion` that errors are held against."""
    cdef const Payoffs* game = &(<State*>block.own).magnitudes
    cdef Vec* rounding = (<State*>block.own).rounding
    cdef Bits settled = ~no_lanes()
    cdef Vec mean
    cdef int seat, i
    expected_payoffs(game, counts, rounding, block.scratch, True)
    motion[0] = splat(1e-300)
    for seat in range(game.types):
        mean = type_mean(game, seat, counts, rounding)
        for i in range(game.first[seat], game.first[seat + 1]):
            rounding[i] = (rounding[i] + mean) * splat(1e-15 * (2 + sqrt(game.strategies)))
            settled &= ~matters(game, counts[i]) | at_most(splat(2) * magnitude(growth[i]), rounding[i])
            motion[0] = larger(motion[0], keep(matters(game, counts[i]), magnitude(growth[i]) + rounding[i]))
    for i in range(game.strategies):
        rounding[i] = keep(settled, rounding[i])
    return settled


cdef inline void keep_beyond_rounding(const State* state, const Vec* growth, int k, Vec* kept) noexcept nogil:
    cdef int i
    for i in range(k):
        kept[i] = keep(below(state.rounding[i], magnitude(growth[i])), growth[i])


cdef void try_step(Block* block, int pack) noexcept nogil:
    """Lanes with no time left stay as they are."""
    cdef State* state = <State*>block.own
    cdef int k = block.model.payoffs.strategies, stage, earlier, i
    cdef Vec* logs = state.logs + pack * k
    cdef Vec* growth = state.growth + pack * k
    cdef Vec* counts = block.counts + pack * k
    cdef Vec step = smaller(state.step[pack], state.remaining[pack]), error = splat(1e-10), slope, allowed, factor
    cdef Bits moving = positive(state.remaining[pack]), accepted
    cdef Vec motion = step, blur = splat(0)
    cdef Bits settled = find_rest(block, counts, growth, &motion)
    keep_beyond_rounding(state, growth, k, state.stages)
    for stage in range(1, STAGES):
        for i in range(k):
            slope = splat(0)
            for earlier in range(stage):
                slope = slope + splat(WEIGHTS[stage - 1][earlier]) * state.stages[earlier * k + i]
            state.trial[i] = logs[i] + step * slope
        find_growth(block, state.present + pack * k, state.trial, state.counts, state.growth_at_trial)
        keep_beyond_rounding(state, state.growth_at_trial, k, state.stages + stage * k)
    for i in range(k):
        slope = splat(0)
        for stage in range(STAGES):
            slope = slope + splat(ERROR_WEIGHTS[stage]) * state.stages[stage * k + i]
        # A huge logarithm cannot be known to more than its own rounding.
        allowed = splat(state.settings.tolerance) + splat(1e-14) * magnitude(state.trial[i])
        error = larger(error, magnitude(step * slope) / allowed)
        blur = larger(blur, keep(~settled & matters(&block.model.payoffs, counts[i]), magnitude(slope)))
    error = larger(error, blur / (splat(0.02) * motion))
    accepted = moving & at_most(error, splat(1))
    for i in range(k):
        logs[i] = choose(accepted, state.trial[i], logs[i])
        counts[i] = choose(accepted, state.counts[i], counts[i])
        growth[i] = choose(accepted, state.growth_at_trial[i], growth[i])
    factor = splat(0.9) * exponential(splat(0.2) * log_ratio(splat(1), smaller(error, splat(1e4))))
    # A step that the generation's end cut short says nothing against the longer one.
    factor = larger(step * smaller(factor, splat(5)), keep(accepted & below(step, state.step[pack]), state.step[pack]))
    state.step[pack] = choose(moving, factor, state.step[pack])
    state.remaining[pack] = state.remaining[pack] - keep(accepted, step)


cdef void begin_generation(Block* block) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int pack
    state.steps = 0
    for pack in range(packs_for(block.runs)):
        state.remaining[pack] = keep(lanes_between(pack, 0, block.runs), splat(state.settings.duration))


cdef const double* without_signs(Block* block, const double* values, int64_t count) noexcept nogil:
    cdef double* magnitudes = <double*>reserve(block, count, sizeof(double))
    cdef int64_t i
    for i in range(0 if block.fault or values == NULL else count):
        magnitudes[i] = fabs(values[i])
    return magnitudes


cdef void prepare(Block* block) noexcept nogil:
    cdef int64_t k = block.model.payoffs.strategies, size = packs_for(block.capacity) * k
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    if block.fault:
        return
    block.own, block.period, state.settings = state, 1024, (<const Settings*>block.settings)[0]
    block.keeps_lanes = True
    state.logs, state.growth = reserve_vectors(block, size), reserve_vectors(block, size)
    state.present = <Bits*>reserve(block, size, sizeof(Bits))
    state.stages = reserve_vectors(block, STAGES * k)
    state.trial, state.counts = reserve_vectors(block, k), reserve_vectors(block, k)
    state.rounding, state.growth_at_trial = reserve_vectors(block, k), reserve_vectors(block, k)
    state.magnitudes = block.model.payoffs
    state.magnitudes.entries = without_signs(block, state.magnitudes.entries, state.magnitudes.entry_count)
    state.magnitudes.diagonal = without_signs(block, state.magnitudes.diagonal, k)
    state.magnitudes.bias = fabs(state.magnitudes.bias)


cdef void start(Block* block) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int k = block.model.payoffs.strategies, pack, i
    cdef Vec logarithm
    start_single_group(block)
    for pack in range(packs_for(block.runs)):
        for i in range(pack * k, (pack + 1) * k):
            state.present[i] = positive(block.counts[i])
            # Scaled up, since `log_ratio` takes no subnormal number.
            logarithm = log_ratio(larger(block.counts[i] * splat(2.0 ** 64), splat(1e-305)), splat(1))
            state.logs[i] = choose(state.present[i], logarithm, extinct())
        find_growth(block, state.present + pack * k, state.logs + pack * k, state.counts, state.growth + pack * k)
        state.step[pack] = splat(state.settings.duration)
    begin_generation(block)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int64_t done = 0
    cdef bint unfinished
    cdef int pack
    while done < generations:
        unfinished = False
        for pack in range(packs_for(block.runs)):
            if lanes_in(positive(state.remaining[pack])):
                try_step(block, pack)
                unfinished |= lanes_in(positive(state.remaining[pack])) != 0
        state.steps += 1
        if not unfinished:
            done += 1
            begin_generation(block)
        elif state.steps % STEPS_BETWEEN_CLOCKS == 0 or block.model.cost > COSTLY:
            if state.steps >= MOST_STEPS:
                block.fault = TOO_STIFF
            break
    return done


def set_up(*, double duration, double tolerance):
    cdef Settings settings = Settings(duration=duration, tolerance=tolerance)
    return exported(Kernel(prepare, start, advance, NULL, NULL, NULL), &settings, sizeof(settings))
