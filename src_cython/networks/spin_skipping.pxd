# A run of multi_spin.pyx in which few nodes are active, which is to say able to copy a rival.
#
# It goes on alone, with its own stream, and skips the turns of all other nodes by Gillespie stepping. A node stays on
# the list until its turn finds it inactive. Mutations are drawn by thinning: turns are marked at the highest rate.

from libc.stdint cimport int32_t, int64_t

from core.rng cimport next_below, next_uniform, wait_scale
from core.vector cimport first_lane, splat
from driver.block cimport Block, Stepper
from driver.rejection_free cimport NEVER, next_wait
from networks.spin_runs cimport SpinGraph, SpinRun, Turn, copies, level_of, neighbours_of, spin_at, take_turn


cdef enum:
    # A run goes on alone where at most one node in so many is active. It returns if twice as many turns are events,
    FEW = 64
    BRIEF = 16  # beyond those in which a lone mutant may die out.
    EVENT_COST = 60  # rough nanoseconds


cdef inline bint may_copy(const SpinGraph* graph, const SpinRun* run, int node, int rival) noexcept nogil:
    """Under the proportional rule."""
    return spin_at(graph, run, rival) != spin_at(graph, run, node) and copies(graph, run, node, rival, 0)


cdef inline bint is_active(const SpinGraph* graph, const SpinRun* run, int node) noexcept nogil:
    cdef const int32_t* rivals = neighbours_of(graph, node)
    cdef int own = spin_at(graph, run, node), unlike = 0, edge
    for edge in range(graph.degree):
        unlike |= spin_at(graph, run, rivals[edge]) ^ own
    if graph.is_fermi or not unlike:
        return unlike != 0
    for edge in range(graph.degree):
        if may_copy(graph, run, node, rivals[edge]):
            return True
    return False


cdef inline bint is_listed(const SpinRun* run, unsigned node) noexcept nogil:
    return run.is_listed[node // 8] >> node % 8 & 1


cdef inline void add_to_list(SpinRun* run, unsigned node) noexcept nogil:
    run.is_listed[node // 8] |= 1 << node % 8
    run.listed[run.count] = node
    run.count += 1


cdef inline void list_if_active(const SpinGraph* graph, SpinRun* run, int node) noexcept nogil:
    if not is_listed(run, node) and is_active(graph, run, node):
        add_to_list(run, node)


cdef inline void unlist(SpinRun* run, int place) noexcept nogil:
    run.is_listed[run.listed[place] // 8] &= ~(1 << run.listed[place] % 8)
    run.count -= 1
    run.listed[place] = run.listed[run.count]


cdef inline void clear_list(SpinRun* run) noexcept nogil:
    while run.count:
        unlist(run, 0)


cdef inline bint list_active_nodes(const SpinGraph* graph, SpinRun* run, int most) noexcept nogil:
    """Returns False, and leaves the list empty, as soon as there are more than `most`."""
    cdef int node
    for node in range(graph.nodes):
        list_if_active(graph, run, node)
        if run.count > most:
            clear_list(run)
            return False
    return True


cdef inline void list_around(const SpinGraph* graph, SpinRun* run, int node) noexcept nogil:
    """After its switch. Under the proportional rule, its neighbours' new payoffs can make theirs active too."""
    cdef const int32_t* neighbours = neighbours_of(graph, node)
    cdef int edge, onward, further
    list_if_active(graph, run, node)
    for edge in range(graph.degree):
        list_if_active(graph, run, neighbours[edge])
        for onward in range(0 if graph.is_fermi else graph.degree):
            further = neighbours_of(graph, neighbours[edge])[onward]
            if not is_listed(run, further) and may_copy(graph, run, further, neighbours[edge]):
                add_to_list(run, further)


cdef inline double chance_of_event(const SpinGraph* graph, const SpinRun* run) noexcept nogil:
    """That a generation is marked, or else is a listed node's turn."""
    return run.highest_rate + (1 - run.highest_rate) * run.count / graph.nodes


cdef inline void wait_from(
    const Block* block, const SpinGraph* graph, SpinRun* run, Stepper* stepper, int64_t now
) noexcept nogil:
    if not run.count and not run.highest_rate:
        stepper.next_change = NEVER
        return
    if run.scale_count != run.count:
        run.scale_count, run.wait_scale = run.count, wait_scale(chance_of_event(graph, run))
    stepper.next_change = now + next_wait(&stepper.rng, block.ziggurat, run.wait_scale)


cdef inline void take_event(const SpinGraph* graph, SpinRun* run, Stepper* stepper) noexcept nogil:
    cdef Turn turn
    cdef int place
    turn.mark = next_uniform(&stepper.rng) * chance_of_event(graph, run) if run.highest_rate else 1
    if turn.mark < run.highest_rate or not run.count:
        turn.node = <int>next_below(&stepper.rng, graph.nodes)
    else:
        place = <int>next_below(&stepper.rng, run.count)
        turn.node = run.listed[place]
        if not is_active(graph, run, turn.node):
            unlist(run, place)
            return
    turn.rival = neighbours_of(graph, turn.node)[next_below(&stepper.rng, graph.degree)]
    if turn.mark >= run.highest_rate and spin_at(graph, run, turn.rival) == spin_at(graph, run, turn.node):
        return
    turn.uniform = next_uniform(&stepper.rng)
    turn.level = first_lane(level_of(graph, splat(turn.uniform)))
    if take_turn(graph, run, &turn):
        list_around(graph, run, turn.node)


cdef inline bint is_busy(const SpinGraph* graph, const SpinRun* run) noexcept nogil:
    """Whether it is to join the common turns again at its epoch's end."""
    return run.events > 2 * graph.epoch // FEW + BRIEF


cdef inline int64_t skip_until(
    Block* block, const SpinGraph* graph, SpinRun* run, Stepper* stepper, int64_t stop
) noexcept nogil:
    """Returns the generation that it has reached, which may lie beyond the `stop` if nothing happens there."""
    while stepper.next_change <= stop and block.work_left > 0:
        if stepper.next_change > run.epoch_end:
            if is_busy(graph, run):
                break
            run.events, run.epoch_end = 0, ((stepper.next_change - 1) // graph.epoch + 1) * graph.epoch
        take_event(graph, run, stepper)
        wait_from(block, graph, run, stepper, stepper.next_change)
        run.events += 1
        block.work_left -= EVENT_COST
    return min(stepper.next_change - 1, run.epoch_end if is_busy(graph, run) else NEVER)
