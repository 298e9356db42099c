"""Birth-death on a network.

Method: Rejection sampling of each parent, or rejection-free (Gillespie) stepping from the sum trees of parents.pxd. A
    run counts what both would have cost it, and takes the cheaper for the next while.
Chosen: Always, for `NetworkDynamics` under birth-death.
Cost: By rejection, O(highest / mean fitness) tries a step, and O(d) a change for degree d. Rejection-free, O(d log N) a
    change for N nodes. A payoff that is not looked up by kind costs up to O(d) each time, and a change in a group game
    weighs O(d^2) nodes.
"""

from libc.stdint cimport int64_t

from core.rng cimport wait_scale
from core.sum_tree cimport tree_total
from driver.block cimport Block, Kernel, Stepper, reserve, start_single_group
from driver.rejection_free cimport NEVER, advance_rejection_free, next_wait
from networks.adjacency cimport Edges, degree_of, edges_of, end_of
from networks.parents cimport (
    Birth, Parents, TreeSetup, any_birth, build_trees, changing_birth, follow_switch, prepare_trees, reserve_parents,
)
from networks.payoff_sums cimport add_payoffs, mean_payoffs
from networks.players cimport (
    has_ended, marked_mutant, may_mutate, prepare_players, recompute_nodes, start_players, switch, wait_for_mark,
    write_players,
)
from networks.proposals cimport DRAWN_AHEAD, Proposals, draw_ahead, draw_tests, reserve_proposals, start_proposals
from networks.scores cimport is_unfit, score_of
from networks.state cimport BY_GROUPS, BY_STRATEGY, Run, State, exported_with, run_of


cdef enum:  # in rough nanoseconds
    TRY_COST = 3  # where a node's kind decides its fitness
    DEAR_TRY_COST = 12
    STEPPED_CHANGE_COST = 12
    SKIPPED_CHANGE_COST = 80
    WEIGHING_COST = 8


cdef struct Method:  # how one run is stepped at present
    Proposals drawn
    Parents parents
    bint skips
    double cost_by_steps  # since the last review
    double cost_by_skips


cdef struct Shared:
    TreeSetup setup
    double try_cost
    double review_after  # so much work that a change of method is cheap beside it
    Method* methods


cdef inline Shared* shared_of(const Block* block) noexcept nogil:
    return <Shared*>(<State*>block.kernel_state).kernel_data


cdef inline Method* method_of(const Block* block, int lane) noexcept nogil:
    return shared_of(block).methods + block.origin[lane]


cdef inline void wait_from(Block* block, int lane, int64_t now) noexcept nogil:
    """Wait until the next change, or a mark if that comes no later."""
    cdef const State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef Method* method = method_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef double total = tree_total(&shared.setup.shape, method.parents.all)
    cdef double chance = tree_total(&shared.setup.shape, method.parents.changing) / total
    if chance < 1e-40 and not may_mutate(block, lane):
        stepper.next_change = NEVER
        return
    cdef int64_t wait = next_wait(&stepper.rng, block.ziggurat, wait_scale(chance))
    stepper.next_change = min(run_of(block, lane).next_mark, now + wait)
    method.cost_by_steps += (
        (stepper.next_change - now) * shared.try_cost * state.nodes * (state.highest_fitness / total)
    )


cdef void review(Block* block, int lane, int64_t now) noexcept nogil:
    """Choose the method for the generations after `now`. Scores that are payoffs cannot be drawn by rejection."""
    cdef State* state = <State*>block.kernel_state
    cdef Run* run = run_of(block, lane)
    cdef Method* method = method_of(block, lane)
    cdef bint skipped = method.skips
    method.skips = not state.by_fitness or method.cost_by_skips < method.cost_by_steps * (1.3 if skipped else 0.7)
    method.cost_by_steps = method.cost_by_skips = 0
    if method.skips and not skipped:
        build_trees(state, &shared_of(block).setup, run, &method.parents)
    elif skipped and not method.skips and state.layout.lumps:
        recompute_nodes(state, run)
    block.steppers[block.origin[lane]].next_change = now + 1
    if method.skips:
        wait_from(block, lane, now)


cdef inline bint give_birth(Block* block, int lane, int64_t now, Birth birth) noexcept nogil:
    """Returns whether the run goes on."""
    cdef State* state = <State*>block.kernel_state
    cdef const TreeSetup* setup = &shared_of(block).setup
    cdef Run* run = run_of(block, lane)
    cdef Method* method = method_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef int node = birth.place, new = birth.strategy, mutant
    if now == run.next_mark:
        mutant = marked_mutant(state, new, &stepper.rng)
        new = new if mutant < 0 else mutant
        run.next_mark += wait_for_mark(block, &stepper.rng)
        method.cost_by_skips += SKIPPED_CHANGE_COST
    if node < 0 or new == run.strategies[node]:
        return True
    cdef int old = run.strategies[node]
    cdef double weighed = degree_of(setup.inward, node)
    switch(block, lane, setup.inward if method.skips else &state.layout.inward, node, new)
    if method.skips:
        weighed = follow_switch(state, setup, run, &method.parents, node, old)
        block.work_left -= <int64_t>(WEIGHING_COST * weighed)
    elif state.layout.form == BY_GROUPS:
        weighed *= weighed + 1
    method.cost_by_skips += SKIPPED_CHANGE_COST + WEIGHING_COST * weighed
    method.cost_by_steps += (
        STEPPED_CHANGE_COST + (state.layout.form != BY_STRATEGY) * degree_of(&state.layout.inward, node)
    )
    stepper.last_change = now
    if has_ended(block, lane, new):
        stepper.next_change = NEVER
        return False
    return True


cdef void skip(Block* block, int lane) noexcept nogil:
    cdef const State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef const Run* run = run_of(block, lane)
    cdef Method* method = method_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef int64_t now = stepper.next_change
    cdef Birth birth
    if now == run.next_mark:
        birth = any_birth(state, &shared.setup, run, &method.parents, &stepper.rng)
    else:
        birth = changing_birth(state, &shared.setup, run, &method.parents, &stepper.rng)
    block.work_left -= SKIPPED_CHANGE_COST
    if not give_birth(block, lane, now, birth):
        return
    if method.cost_by_skips > shared.review_after:
        review(block, lane, now)
    else:
        wait_from(block, lane, now)


cdef inline int64_t pass_null_births(State* state, const Run* run, Proposals* drawn, int64_t most) noexcept nogil:
    """Use up proposals until one is accepted that changes something, or follows `most` that do not. Count those."""
    cdef int at = drawn.used, node
    cdef int64_t null_births = 0
    cdef double u
    cdef int is_accepted
    while at < DRAWN_AHEAD:
        node, u = drawn.nodes[at], drawn.uniforms[at] * state.highest_fitness
        if state.kinds != NULL:
            is_accepted = u < state.kinds[run.kinds[node]].score
        else:
            is_accepted = u < state.lowest_fitness or u < score_of(state, run, node)
        if -is_accepted & ((run.strategies[node] ^ run.strategies[drawn.neighbours[at]]) | (null_births == most)):
            break
        null_births += is_accepted
        at += 1
    drawn.used = at
    return null_births


cdef inline void take_steps(Block* block, int lane, int64_t stop) noexcept nogil:
    """Step up to the generation `stop`, while the proposals last."""
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef Proposals* drawn = &method_of(block, lane).drawn
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef int64_t now
    cdef int parent, place
    while stepper.next_change <= stop:
        now = stepper.next_change + pass_null_births(state, run, drawn, min(stop, run.next_mark) - stepper.next_change)
        if drawn.used == DRAWN_AHEAD:
            stepper.next_change = now
            return
        parent, place = drawn.nodes[drawn.used], drawn.neighbours[drawn.used]
        drawn.used, stepper.next_change = drawn.used + 1, now + 1
        if place == parent and not degree_of(&state.layout.outward, parent):
            place = -1
        give_birth(block, lane, now, Birth(run.strategies[parent], place))


cdef void step_until(Block* block, int lane, int64_t stop) noexcept nogil:
    cdef const State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef Method* method = method_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    while stepper.next_change <= stop and block.work_left > 0:
        if method.skips:
            skip(block, lane)
        elif method.drawn.used < DRAWN_AHEAD:
            take_steps(block, lane, stop)
        elif method.cost_by_steps > shared.review_after:
            review(block, lane, stepper.next_change - 1)
        else:
            draw_ahead(&method.drawn, state.layout.outward, state.nodes, True)
            draw_tests(&method.drawn)
            method.cost_by_steps += DRAWN_AHEAD * shared.try_cost
            block.work_left -= <int64_t>(DRAWN_AHEAD * block.model.cost)


cdef bint is_frozen(Block* block, int lane) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef Run* run = run_of(block, lane)
    cdef bint someone_is_fit = False, any_differ = False, is_fit
    cdef Edges edges
    cdef int node, edge
    if may_mutate(block, lane):
        return False
    if state.layout.lumps:
        recompute_nodes(state, run)
    for node in range(state.nodes):
        is_fit = not is_unfit(state, score_of(state, run, node))
        someone_is_fit |= is_fit
        edges = edges_of(&state.layout.outward, node)
        for edge in range(edges.first, edges.stop):
            if run.strategies[end_of(edges, edge)] != run.strategies[node]:
                if is_fit:
                    return False
                any_differ = True
    return someone_is_fit or not any_differ


cdef void prepare(Block* block) noexcept nogil:
    cdef State* state = prepare_players(block, False)
    cdef Shared* shared = <Shared*>reserve(block, 1, sizeof(Shared))
    cdef Method* methods = <Method*>reserve(block, block.capacity, sizeof(Method))
    cdef int run
    if block.fault:
        return
    state.kernel_data, shared.methods, block.is_frozen = shared, methods, is_frozen
    shared.try_cost = TRY_COST if state.kinds != NULL else DEAR_TRY_COST
    shared.review_after = 1000 + 30.0 * state.nodes + 6.0 * state.edges
    prepare_trees(block, state, &shared.setup)
    for run in range(block.capacity):
        reserve_parents(block, state, &shared.setup, &methods[run].parents)
        reserve_proposals(block, &methods[run].drawn)


cdef void start(Block* block) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef Stepper* stepper
    cdef Method* method
    cdef int lane
    start_single_group(block)
    for lane in range(block.runs):
        stepper, method = start_players(block, lane), method_of(block, lane)
        recompute_nodes(state, state.runs + lane)
        start_proposals(block, lane, &method.drawn)
        method.skips, method.cost_by_steps, method.cost_by_skips = False, 0, 0
        if stepper.next_change != NEVER:
            review(block, lane, 0)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    return advance_rejection_free(block, generations, step_until)


def set_up(*, layout):
    return exported_with(Kernel(prepare, start, advance, add_payoffs, mean_payoffs, write_players), layout)
