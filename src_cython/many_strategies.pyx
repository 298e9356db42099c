"""Moran and pairwise comparison in two-player games with many strategies, in O(k) a step.

Vectors run over one run's strategies, which stand in rows of COLUMNS, each type padded to whole rows.
A draw picks a column by its sum, and then a row. COLUMNS is fixed so that no sum depends on the vector width.

A run's `levels` are fitnesses, multiplied by tabled factors, where payoffs are affine and selection is
moderate. Otherwise they are payoffs, to which tabled slopes are added, and fitness is worked out from them.
"""

from libc.stdint cimport int64_t

from block cimport Block, Kernel, exported, reserve
from choices cimport mutant_of, scan
from elementary cimport exponential, power_of_ratio
from fitness cimport below_any_payoff, copying_chance, fitness
from model cimport Model, Payoffs
from payoffs cimport add_conformity, pair_payoffs, pair_slope
from starts cimport start_single_group
from streams cimport just_below_one, lane_uniform, uniform
from vector cimport WIDTH, Vec, choose, entry, first_lane, lane_max, larger, packs_for, positive, splat


cdef enum:
    COLUMNS = 8
    ROW = COLUMNS // WIDTH  # vectors in a row
    TOGETHER = 8  # runs that take turns, so that one need not wait for its own last step
    PAIRWISE = 0  # in the model's options
    MULTIPLIED = 1


cdef struct Run:
    double[2][COLUMNS] weight_sums  # by type
    double[2][COLUMNS] count_sums
    double* counts
    double* levels
    double* powers  # share ** conformity
    double* weights  # counts times fitness; under pairwise comparison with added levels, the payoffs
    int[2] born  # places in the padded arrays
    int[2] dead
    char[16] padding


cdef struct Tables:
    bint pairwise
    bint multiplied
    bint conforming  # whether conformity is not affine
    int[3] first  # each type's first place, and then the number of places
    double* birth  # [place born][place]
    double* death
    Run* runs


cdef inline int place_of(const Tables* tables, const Payoffs* game, int strategy) noexcept nogil:
    return strategy if strategy < game.first[1] else strategy - <int>game.first[1] + tables.first[1]


cdef inline double total_of(const double* sums) noexcept nogil:
    cdef double total = 0
    cdef int column
    for column in range(COLUMNS):
        total += sums[column]
    return total


cdef inline int locate(const double* sums, const double* values, int rows, double target) noexcept nogil:
    cdef double[COLUMNS] before
    cdef int column, chosen = 0
    before[0] = 0
    for column in range(1, COLUMNS):
        before[column] = before[column - 1] + sums[column - 1]
        chosen += before[column] <= target
    # Rounding must not carry the target past the column's last positive value.
    target = min(target - before[chosen], sums[chosen] * just_below_one())
    return chosen + COLUMNS * scan(values + chosen, COLUMNS, rows, target)


cdef inline void sum_columns(const double* values, int first, int stop, double* sums) noexcept nogil:
    cdef Vec[ROW] totals
    cdef int row, part
    for part in range(ROW):
        totals[part] = splat(0)
    for row in range(first // COLUMNS, stop // COLUMNS):
        for part in range(ROW):
            totals[part] = totals[part] + (<Vec*>values)[row * ROW + part]
    for part in range(ROW):
        (<Vec*>sums)[part] = totals[part]


cdef void weigh_levels(const Model* model, const Tables* tables, Run* run, int seat) noexcept nogil:
    cdef const Vec* counts = <Vec*>run.counts
    cdef const Vec* levels = <Vec*>run.levels
    cdef Vec* weights = <Vec*>run.weights
    cdef Vec best = below_any_payoff(), conformity = splat(0)
    cdef int first = tables.first[seat], stop = tables.first[seat + 1], i
    if tables.multiplied:
        for i in range(first // WIDTH, stop // WIDTH):
            weights[i] = counts[i] * levels[i]
    else:
        if tables.conforming:
            sum_columns(run.powers, first, stop, run.weight_sums[seat])
            conformity = splat(model.payoffs.bias / total_of(run.weight_sums[seat]))
        for i in range(first // WIDTH, stop // WIDTH):
            weights[i] = levels[i] + conformity * (<Vec*>run.powers)[i]
            best = larger(best, choose(positive(counts[i]), weights[i], below_any_payoff()))
        if tables.pairwise:
            return
        best = splat(lane_max(best))
        for i in range(first // WIDTH, stop // WIDTH):
            weights[i] = counts[i] * fitness(&model.individual, seat, weights[i], best)
    sum_columns(run.weights, first, stop, run.weight_sums[seat])


cdef inline void multiply_and_weigh(const Tables* tables, Run* run) noexcept nogil:
    """`shift_levels` and `weigh_levels` in one pass, for the commonest case: Moran, one type, multiplied."""
    cdef const Vec* birth = <Vec*>(tables.birth + <int64_t>run.born[0] * tables.first[1])
    cdef const Vec* death = <Vec*>(tables.death + <int64_t>run.dead[0] * tables.first[1])
    cdef const Vec* counts = <Vec*>run.counts
    cdef Vec* levels = <Vec*>run.levels
    cdef Vec* weights = <Vec*>run.weights
    cdef Vec[ROW] totals
    cdef Vec level, weight
    cdef int row, part, i
    for part in range(ROW):
        totals[part] = splat(0)
    for row in range(tables.first[1] // COLUMNS):
        for part in range(ROW):
            i = row * ROW + part
            level = levels[i] * (birth[i] * death[i])
            weight = counts[i] * level
            levels[i], weights[i] = level, weight
            totals[part] = totals[part] + weight
    for part in range(ROW):
        (<Vec*>run.weight_sums[0])[part] = totals[part]


cdef inline void shift_levels(const Tables* tables, Run* run, int seat, int places) noexcept nogil:
    cdef const Vec* birth = <Vec*>(tables.birth + <int64_t>run.born[seat] * places)
    cdef const Vec* death = <Vec*>(tables.death + <int64_t>run.dead[seat] * places)
    cdef Vec* levels = <Vec*>run.levels
    cdef int i
    if tables.multiplied:
        for i in range(places // WIDTH):
            levels[i] = levels[i] * (birth[i] * death[i])
    else:
        for i in range(places // WIDTH):
            levels[i] = levels[i] + (birth[i] - death[i])


cdef inline void update_power(const Model* model, Run* run, int seat, int place) noexcept nogil:
    run.powers[place] = first_lane(
        power_of_ratio(splat(run.counts[place]), splat(model.payoffs.sizes[seat]), model.payoffs.conformity)
    )


cdef inline void change_count(Block* block, int lane, Run* run, int seat, int place, double change) noexcept nogil:
    cdef const Payoffs* game = &block.model.payoffs
    cdef int strategy = place - (<Tables*>block.own).first[seat] + <int>game.first[seat]
    run.counts[place] += change
    run.count_sums[seat][<unsigned>place % COLUMNS] += change
    entry(block.counts, game.strategies, lane, strategy)[0] = run.counts[place]


cdef inline void draw_event(Block* block, int lane, Run* run, int seat, double u, double v, double w) noexcept nogil:
    cdef const Model* model = block.model
    cdef const Tables* tables = <Tables*>block.own
    cdef int first = tables.first[seat], rows = (tables.first[seat + 1] - first) // COLUMNS, born, dead, parent
    cdef double n = model.payoffs.sizes[seat], chance
    dead = locate(run.count_sums[seat], run.counts + first, rows, u * n)
    change_count(block, lane, run, seat, first + dead, -1)
    if tables.pairwise:
        parent, born = dead, locate(run.count_sums[0], run.counts, rows, v * (n - 1))
        if tables.multiplied:
            chance = run.levels[born] / (run.levels[born] + run.levels[dead])
        else:
            chance = first_lane(
                copying_chance(model.individual.strength, splat(run.weights[dead]), splat(run.weights[born]))
            )
        born = dead + (born - dead) * (lane_uniform(block.streams, lane) < chance)
    else:
        parent = born = locate(run.weight_sums[seat], run.weights + first, rows, v * total_of(run.weight_sums[seat]))
    if w < model.mutation_rates[model.payoffs.first[seat] + parent]:
        born = mutant_of(model, seat, parent, lane_uniform(block.streams, lane))
    change_count(block, lane, run, seat, first + born, 1)
    run.born[seat], run.dead[seat] = first + born, first + dead


cdef inline void follow_events(const Model* model, const Tables* tables, Run* run) noexcept nogil:
    cdef int types = model.payoffs.types, seat
    if types == 1 and run.born[0] == run.dead[0]:
        return
    if types == 1 and tables.multiplied and not tables.pairwise:
        multiply_and_weigh(tables, run)
        return
    for seat in range(types):
        shift_levels(tables, run, seat, tables.first[types])
        if tables.conforming:
            update_power(model, run, seat, run.born[seat])
            update_power(model, run, seat, run.dead[seat])
    for seat in range(0 if tables.pairwise and tables.multiplied else types):
        weigh_levels(model, tables, run, seat)


cdef void recompute_levels(Block* block) noexcept nogil:
    """Drops the rounding error that the levels have gathered."""
    cdef const Model* model = block.model
    cdef const Payoffs* game = &model.payoffs
    cdef const Tables* tables = <Tables*>block.own
    cdef const Vec* counts
    cdef Run* run
    cdef int k = game.strategies, pack, lane, seat, i, place
    for pack in range(packs_for(block.live)):
        counts = block.counts + pack * k
        pair_payoffs(game, counts, block.payoffs, True)
        if game.bias != 0 and not tables.conforming:
            add_conformity(game, counts, block.payoffs, block.scratch)
        for i in range(k if tables.multiplied else 0):
            block.payoffs[i] = exponential(splat(model.individual.strength) * block.payoffs[i])
        for lane in range(min(WIDTH, block.live - pack * WIDTH)):
            run = tables.runs + block.origin[pack * WIDTH + lane]
            for seat in range(game.types):
                for i in range(game.first[seat], game.first[seat + 1]):
                    place = place_of(tables, game, i)
                    run.counts[place] = entry(counts, k, lane, i)[0]
                    run.levels[place] = entry(block.payoffs, k, lane, i)[0]
                    if tables.conforming:
                        update_power(model, run, seat, place)
                sum_columns(run.counts, tables.first[seat], tables.first[seat + 1], run.count_sums[seat])
                weigh_levels(model, tables, run, seat)


cdef void tabulate(Tables* tables, const Model* model, int64_t places) noexcept nogil:
    cdef const Payoffs* game = &model.payoffs
    cdef Vec* birth = <Vec*>tables.birth
    cdef Vec* death = <Vec*>tables.death
    cdef int64_t at
    cdef int i, j
    for j in range(game.strategies):
        for i in range(game.strategies):
            tables.birth[place_of(tables, game, j) * places + place_of(tables, game, i)] = pair_slope(game, i, j)
    for at in range(places * places // WIDTH if tables.multiplied else 0):
        death[at] = exponential(splat(-model.individual.strength) * birth[at])
        birth[at] = exponential(splat(model.individual.strength) * birth[at])


cdef void prepare(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef const Payoffs* game = &model.payoffs
    cdef Tables* tables = <Tables*>reserve(block, 1, sizeof(Tables))
    cdef int64_t places, count
    cdef double* arrays
    cdef Run* run
    cdef int seat, index
    if block.fault:
        return
    tables.pairwise = model.options[PAIRWISE] != 0
    tables.multiplied = model.options[MULTIPLIED] != 0
    tables.conforming = game.bias != 0 and game.conformity != 1
    for seat in range(game.types):
        count = game.first[seat + 1] - game.first[seat]
        tables.first[seat + 1] = tables.first[seat] + <int>((count + COLUMNS - 1) // COLUMNS * COLUMNS)
    places = tables.first[game.types]
    block.own, block.period = tables, 16 * places
    tables.birth = tables.death = <double*>reserve(block, places * places, sizeof(double))
    if tables.multiplied:
        tables.death = <double*>reserve(block, places * places, sizeof(double))
    tables.runs = <Run*>reserve(block, block.capacity, sizeof(Run))
    arrays = <double*>reserve(block, 4 * places * block.capacity, sizeof(double))
    if block.fault:
        return
    tabulate(tables, model, places)
    for index in range(block.capacity):
        run = tables.runs + index
        run.counts = arrays + 4 * places * index
        run.levels, run.weights, run.powers = run.counts + places, run.counts + 2 * places, run.counts + 3 * places


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef const Tables* tables = <Tables*>block.own
    cdef Vec[TOGETHER] u, v, w
    cdef int team, first, lanes, lane, pack, seat
    cdef int64_t _generation
    if block.generation % block.period == 0:
        recompute_levels(block)
    for team in range((block.live + TOGETHER - 1) // TOGETHER):
        first = team * TOGETHER
        lanes = min(TOGETHER, block.live - first)
        for _generation in range(generations):
            for seat in range(block.model.payoffs.types):
                for pack in range(packs_for(lanes)):
                    u[pack] = uniform(block.streams + first // WIDTH + pack)
                    v[pack] = uniform(block.streams + first // WIDTH + pack)
                    w[pack] = uniform(block.streams + first // WIDTH + pack)
                for lane in range(lanes):
                    draw_event(
                        block, first + lane, tables.runs + block.origin[first + lane], seat,
                        (<double*>u)[lane], (<double*>v)[lane], (<double*>w)[lane],
                    )
            for lane in range(first, first + lanes):
                follow_events(block.model, tables, tables.runs + block.origin[lane])
    return generations


cdef Kernel kernel = Kernel(prepare, start_single_group, advance, NULL, NULL)
KERNEL = exported(&kernel)
