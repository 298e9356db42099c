"""Moran and pairwise comparison in one group, for any game: step by step, with each state's chances in a cache.

A table of moves for this many states would not stay in the processor's cache. So only the first 16 bits of each chance
are kept. They settle all but one comparison in 65,536, and for that one the chances are worked out again.

Under Moran, a state's chances are those that a type's offspring plays each strategy or an earlier one. Under pairwise
comparison they are those of copying, for each pair of strategies. A state's key has its counts as digits, without each
type's last. The key's low bits are its place, and the others the tag that is kept before its chances.
"""

from libc.stdint cimport int64_t, uint16_t, uint64_t

from core.dice cimport Dice, dice_of, fraction_of, put_back, roll, roll_bits
from core.vector cimport WIDTH, Vec, entry, first_lane, splat
from driver.block cimport Block, Kernel, exported, reserve, start_single_group
from laws.choices cimport mutant_of, offspring_weights
from laws.fitness cimport copying_chance
from laws.model cimport MOST_TYPES, Model, has_own_functions, strategies_of
from laws.payoffs cimport expected_payoffs


cdef enum:
    MOST = 32  # strategies of all types, and numbers in an entry


cdef struct Settings:
    bint pairwise
    int width  # of an entry
    int bits  # of a place


cdef struct State:
    Settings settings
    uint16_t* entries
    int64_t[MOST] digits  # what a player of each strategy adds to the key
    int chance_count
    # Of the state that was last worked out, in the first lane, and of its neighbours in the others:
    Vec[MOST] counts
    Vec[MOST] weights
    Vec[MOST] chances


cdef void find_chances(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef State* state = <State*>block.own
    cdef Vec* chance = state.chances
    cdef int seat, first, k, i, j
    expected_payoffs(&model.payoffs, state.counts, block.payoffs, block.scratch, False)
    if state.settings.pairwise:
        for j in range(model.payoffs.strategies):
            for i in range(j):
                chance[pair_of(i, j)] = copying_chance(model.individual.strength, block.payoffs[i], block.payoffs[j])
        return
    for seat in range(model.payoffs.types):
        first, k = <int>model.payoffs.first[seat], strategies_of(&model.payoffs, seat)
        offspring_weights(model, seat, state.counts + first, block.payoffs + first, state.weights, block.scratch)
        for i in range(1, k):
            state.weights[i] = state.weights[i - 1] + state.weights[i]
        for i in range(k - 1):
            chance[first - seat + i] = state.weights[i] / state.weights[k - 1]


cdef inline int pair_of(int earlier, int later) noexcept nogil:
    return later * (later - 1) // 2 + earlier


cdef inline uint16_t* entry_of(const State* state, int64_t key) noexcept nogil:
    return state.entries + (key & ((1LL << state.settings.bits) - 1)) * state.settings.width


cdef inline uint16_t tag_of(const State* state, int64_t key) noexcept nogil:
    return <uint16_t>((key >> state.settings.bits) + 1)


cdef void work_out(Block* block, const int64_t* counts, int64_t key) noexcept nogil:
    """The spare lanes take the states with the nearest keys, unless a user's function would be asked about them."""
    cdef State* state = <State*>block.own
    cdef int last = strategies_of(&block.model.payoffs, 0) - 1, lane, i
    cdef bint takes_neighbours = last > 0 and not has_own_functions(block.model)
    cdef int64_t[WIDTH] shifts
    cdef uint16_t* kept
    for i in range(block.model.payoffs.strategies):
        state.counts[i] = splat(counts[i])
    for lane in range(WIDTH):
        shifts[lane] = min((counts[0] ^ lane) - counts[0], counts[last]) if takes_neighbours else 0
        (<double*>&state.counts[0])[lane] += shifts[lane]
        (<double*>&state.counts[last])[lane] -= shifts[lane]
    find_chances(block)
    for lane in range(WIDTH - 1, -1, -1):
        kept = entry_of(state, key + shifts[lane])
        kept[0] = tag_of(state, key + shifts[lane])
        for i in range(state.chance_count):
            kept[1 + i] = <uint16_t>min((<double*>&state.chances[i])[lane] * 65536, 65535)


cdef inline const uint16_t* rough_chances(Block* block, const int64_t* counts, int64_t key) noexcept nogil:
    cdef const State* state = <State*>block.own
    cdef const uint16_t* kept = entry_of(state, key)
    if kept[0] != tag_of(state, key):
        work_out(block, counts, key)
    return kept + 1


cdef inline int chances_passed(
    Block* block, const int64_t* counts, int64_t key, int first, int stop, uint64_t bits
) noexcept nogil:
    """How many of some of a state's chances are at most the uniform number that `bits` give."""
    cdef const uint16_t* rough = rough_chances(block, counts, key)
    cdef int leading = <int>(bits >> 48), passed = 0, reached = 0, i
    for i in range(first, stop):
        passed += rough[i] < leading
        reached += rough[i] <= leading
    if reached > passed:
        work_out(block, counts, key)
        passed = 0
        for i in range(first, stop):
            passed += first_lane((<State*>block.own).chances[i]) <= fraction_of(bits)
    return passed


cdef inline int strategy_at(const int64_t* counts, int k, int64_t rank) noexcept nogil:
    cdef int strategy = 0, i
    for i in range(k - 1):
        rank -= counts[i]
        strategy += rank >= 0
    return strategy


cdef inline int64_t moved(const State* state, int64_t* counts, int64_t key, int dead, int born) noexcept nogil:
    """Returns the new key."""
    counts[dead] -= 1
    counts[born] += 1
    return key + state.digits[born] - state.digits[dead]


cdef inline int64_t replace(Block* block, int types, int64_t* counts, int64_t key, Dice* dice) noexcept nogil:
    cdef const int64_t* first = block.model.payoffs.first
    cdef int[MOST_TYPES] born
    cdef int seat, start, k, dead
    for seat in range(types):
        start, k = <int>first[seat], <int>(first[seat + 1] - first[seat])
        born[seat] = start + chances_passed(block, counts, key, start - seat, start - seat + k - 1, roll_bits(dice))
    for seat in range(types):
        start, k = <int>first[seat], <int>(first[seat + 1] - first[seat])
        dead = start + strategy_at(counts + start, k, <int64_t>(roll(dice) * block.model.payoffs.sizes[seat]))
        key = moved(<State*>block.own, counts, key, dead, born[seat])
    return key


cdef inline int64_t compare(Block* block, int64_t* counts, int64_t key, Dice* dice) noexcept nogil:
    cdef const Model* model = block.model
    cdef int64_t rank = <int64_t>(roll(dice) * model.payoffs.sizes[0]), other_rank
    cdef int k = model.payoffs.strategies, own = strategy_at(counts, k, rank), other, pair, earlier, later
    if model.mutates and roll(dice) < model.mutation_rates[own]:
        return moved(<State*>block.own, counts, key, own, mutant_of(model, 0, own, roll(dice)))
    other_rank = <int64_t>(roll(dice) * (model.payoffs.sizes[0] - 1))
    other = strategy_at(counts, k, other_rank + (other_rank >= rank))
    if other == own:
        return key
    # Whichever of the two is the focal player, it ends on the later strategy with the same chance.
    earlier, later = min(own, other), max(own, other)
    pair = pair_of(earlier, later)
    other = later - (later - earlier) * chances_passed(block, counts, key, pair, pair + 1, roll_bits(dice))
    return moved(<State*>block.own, counts, key, own, other)


cdef void advance_run(Block* block, int lane, int64_t generations) noexcept nogil:
    cdef const State* state = <State*>block.own
    cdef int k = block.model.payoffs.strategies, types = block.model.payoffs.types, i
    cdef Dice dice = dice_of(block.streams, lane)
    cdef int64_t[MOST] counts
    cdef int64_t key = 0, _generation
    for i in range(k):
        counts[i] = <int64_t>entry(block.counts, k, lane, i)[0]
        key += counts[i] * state.digits[i]
    for _generation in range(generations):
        if state.settings.pairwise:
            key = compare(block, counts, key, &dice)
        elif types == 1:
            key = replace(block, 1, counts, key, &dice)
        else:
            key = replace(block, types, counts, key, &dice)
    for i in range(k):
        entry(block.counts, k, lane, i)[0] = counts[i]
    put_back(&dice, block.streams, lane)


cdef void prepare(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    cdef int k = model.payoffs.strategies, seat, i
    cdef int64_t digit = 1
    if block.fault:
        return
    block.own, block.period, block.largest_change = state, 256, 1
    state.settings = (<const Settings*>block.settings)[0]
    state.entries = <uint16_t*>reserve(block, <int64_t>state.settings.width << state.settings.bits, sizeof(uint16_t))
    state.chance_count = pair_of(0, k) if state.settings.pairwise else k - model.payoffs.types
    for seat in range(model.payoffs.types):
        for i in range(model.payoffs.first[seat], model.payoffs.first[seat + 1] - 1):
            state.digits[i] = digit
            digit *= (<int64_t>model.payoffs.sizes[seat] + 1) | 1  # odd, so that the high digits reach the low bits


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int lane
    for lane in range(block.live):
        advance_run(block, lane, generations)
    return generations


def set_up(*, bint pairwise, int width, int bits):
    cdef Settings settings = Settings(pairwise=pairwise, width=width, bits=bits)
    return exported(Kernel(prepare, start_single_group, advance, NULL, NULL, NULL), &settings, sizeof(settings))
