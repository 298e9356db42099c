# Expected payoffs where each lane of a pack may play a game of its own.
#
# The arithmetic is that of model/payoffs.pxd, term by term, so a run's bits do not depend on which of the two it gets.
# Under an equation, players always meet themselves.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from core.sizes cimport AnySize
from core.vector cimport WIDTH, Vec, entry, splat
from driver.block cimport Block, Member, reserve, reserve_vectors
from model.model cimport PAIRS, PROFILES, PayoffTable, strategies_of
from model.payoffs cimport add_conformity, expected_payoffs, profile_payoffs, tensor_payoffs
from ode.small_games cimport Size, is_small


cdef struct LaneGames:
    const PayoffTable* table  # their structure
    Vec* entries  # NULL where the table's own values serve every lane, which spares the cache
    Vec* diagonal
    Vec per_player


cdef inline bint needs_lane_games(const Block* block) noexcept nogil:
    return block.is_shared or is_small(&block.model.payoffs)


cdef inline const double* without_signs(Block* block, const double* values, int64_t count) noexcept nogil:
    cdef double* magnitudes = <double*>reserve(block, count, sizeof(double))
    cdef int64_t i
    for i in range(0 if block.fault or values == NULL else count):
        magnitudes[i] = fabs(values[i])
    return magnitudes


cdef inline PayoffTable table_of_magnitudes(Block* block) noexcept nogil:
    """The block's game with the signs taken off its payoffs."""
    cdef PayoffTable table = block.model.payoffs
    table.entries = without_signs(block, table.entries, table.entry_count)
    table.diagonal = without_signs(block, table.diagonal, table.strategies)
    table.bias = fabs(table.bias)
    return table


cdef inline void reserve_games(LaneGames* games, Block* block, const PayoffTable* table) noexcept nogil:
    games.table, games.per_player = table, splat(1 / table.sizes[0])
    if needs_lane_games(block):
        games.entries = reserve_vectors(block, table.entry_count)
        games.diagonal = reserve_vectors(block, table.strategies)


cdef inline void load_games(LaneGames* games, LaneGames* magnitudes, const Member* members) noexcept nogil:
    cdef const PayoffTable* table
    cdef int64_t i
    cdef int lane
    for lane in range(WIDTH if games.entries != NULL else 0):
        table = &members[lane].model.payoffs
        for i in range(table.entry_count):
            entry(games.entries, 1, lane, i)[0] = table.entries[i]
            entry(magnitudes.entries, 1, lane, i)[0] = fabs(table.entries[i])
        for i in range(table.strategies if table.form == PAIRS else 0):
            entry(games.diagonal, 1, lane, i)[0] = table.diagonal[i]
            entry(magnitudes.diagonal, 1, lane, i)[0] = fabs(table.diagonal[i])


cdef inline void small_payoffs(const LaneGames* games, int k, const Vec* counts, Vec* out) noexcept nogil:
    cdef const Vec* entries = games.entries
    cdef const Vec* diagonal = games.diagonal
    cdef Vec total
    cdef int i, j
    for i in range(k):
        total = diagonal[i] * counts[i]
        for j in range(k):
            if j != i:
                total = total + entries[i * k + j] * counts[j]
        out[i] = total * games.per_player


cdef inline void pair_payoffs_by_lane(const LaneGames* games, const Vec* counts, Vec* out) noexcept nogil:
    cdef const PayoffTable* table = games.table
    cdef const Vec* row = games.entries
    cdef const Vec* others
    cdef Vec total, per_coplayer
    cdef int player_type, opponent, columns, i, j
    for player_type in range(table.types):
        opponent = table.types - 1 - player_type
        others, columns = counts + table.first[opponent], strategies_of(table, opponent)
        per_coplayer = splat(1 / table.sizes[opponent])
        for i in range(table.first[player_type], table.first[player_type + 1]):
            total = games.diagonal[i] * counts[i]
            for j in range(columns):
                total = total + row[j] * others[j]
            out[i], row = total * per_coplayer, row + columns


cdef inline void any_payoffs(const LaneGames* games, const Vec* counts, Vec* out, Vec* scratch) noexcept nogil:
    cdef const PayoffTable* table = games.table
    if games.entries == NULL:
        expected_payoffs(table, counts, out, scratch, True)
        return
    if table.form == PAIRS:
        pair_payoffs_by_lane(games, counts, out)
    elif table.form == PROFILES:
        profile_payoffs(table, games.entries, counts, out, scratch)
    else:
        tensor_payoffs(table, games.entries, counts, out, scratch)
    if table.bias != 0:
        add_conformity(table, counts, out, scratch)


cdef inline void find_payoffs(
    const Size* _size, const LaneGames* games, const Vec* counts, Vec* out, Vec* scratch
) noexcept nogil:
    if Size is AnySize:
        any_payoffs(games, counts, out, scratch)
    else:
        small_payoffs(games, sizeof(Size), counts, out)
