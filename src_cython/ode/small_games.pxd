# A small game has one type, two players, a few strategies and no conformity. Its number of strategies is a constant.

from core.sizes cimport AnySize, Four, Three, Two
from model.model cimport PAIRS, PayoffTable


cdef enum:
    MOST_UNROLLED = 4


ctypedef fused Size:
    Two
    Three
    Four
    AnySize


cdef inline bint is_small(const PayoffTable* game) noexcept nogil:
    cdef bint is_plain = game.form == PAIRS and game.types == 1 and game.bias == 0 and game.user_bias.function == NULL
    return is_plain and 2 <= game.strategies <= MOST_UNROLLED


cdef inline int strategies_in(const Size* _size, const PayoffTable* game) noexcept nogil:
    return game.strategies if Size is AnySize else sizeof(Size)


cdef inline int types_in(const Size* _size, const PayoffTable* game) noexcept nogil:
    return game.types if Size is AnySize else 1


cdef inline int first_of(const Size* _size, const PayoffTable* game, int player_type) noexcept nogil:
    """A type's first strategy."""
    return <int>game.first[player_type] if Size is AnySize else 0


cdef inline int stop_of(const Size* _size, const PayoffTable* game, int player_type) noexcept nogil:
    """The one after its last."""
    return <int>game.first[player_type + 1] if Size is AnySize else sizeof(Size)
