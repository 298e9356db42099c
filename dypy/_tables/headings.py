"""Whose payoffs a long table's columns hold, by their headings."""

import re
from itertools import takewhile
from string import ascii_lowercase

from dypy._input.matching import AGAINST, listed
from dypy._tables.cells import Unreadable

_WORD = re.compile(r"\d+|[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")
_SECOND_PLAYER = {"column", "opponent", "other", "partner", "second", "their", "them"}
_STATISTICS = {"ci", "count", "error", "games", "id", "matches", "n", "obs", "sd", "se", "sem", "std", "trials", "year"}


def payoff_order(players: list[str], headings: list[str]) -> list[int]:
    """The place of each player's column. Headings that name nobody go by position, unless one is a statistic's."""
    words, names = _telling_words(headings), _telling_words(players)
    initials = [[name[0] for name in own] for own in names]
    # One letter says little, so initials count only where they tell all the columns apart.
    seats = [_seat_named(own, initials) for own in words]
    if set(seats) != set(range(len(players))):
        seats = [_seat_named(own, names) for own in words]
    if set(seats) == {None}:
        if _SECOND_PLAYER.intersection(names[0]):
            raise Unreadable(
                f"the first moves are headed {players[0]!r}, so it is not plain who earns {listed(headings)}. Put the "
                f"earner's moves first, or name the player, as in {f'{players[0]} payoff'!r}"
            )
        start = 0 if any("0" in own for own in words) else 1
        by_place = [[str(start + seat), ascii_lowercase[seat]] for seat in range(len(players))]
        by_place[1] += _SECOND_PLAYER
        seats = [_seat_named(own, by_place) for own in words]
    if set(seats) == {None} and not any(_STATISTICS.intersection(own) for own in words):
        return list(range(len(headings)))
    owners = [seat or 0 for seat in seats]
    if sorted(owners) == list(range(len(headings))):
        return [owners.index(seat) for seat in range(len(headings))]
    if len(headings) == 1:
        raise Unreadable(
            f"a lone column of payoffs is the first player's, but {headings[0]!r} names {players[owners[0]]!r}. Put "
            f"that player's moves first, or if the payoffs are those of {players[0]!r}, head them 'payoff'"
        )
    raise Unreadable(
        f"the headings {listed(headings)} do not show a payoff for each of the players {listed(players)}. Remove any "
        f"column that holds no payoffs, or name the players, as in {listed([f'{own} payoff' for own in players])}"
    )


def _telling_words(names: list[str]) -> list[list[str]]:
    """Each name's words up to any "vs", without those that all of several names have."""
    words = [list(takewhile(lambda word: word not in AGAINST, map(str.casefold, _WORD.findall(own)))) for own in names]
    shared = set(words[0]).intersection(*words) if len(words) > 1 else set()
    return [[word for word in own if word not in {"the", *shared}] for own in words]


def _seat_named(heading: list[str], players: list[list[str]]) -> int | None:
    """The first player that a word of the heading singles out."""
    for word in heading:
        seats = [seat for seat, own in enumerate(players) if any(_stands_for(word, name) for name in own)]
        if len(seats) == 1:
            return seats[0]
    return None


def _stands_for(word: str, name: str) -> bool:
    """As "col" does for "column", and "yours" for "you"."""
    short, long = sorted((word, name), key=len)
    return word == name or (len(short) > 2 and long.startswith(short))
