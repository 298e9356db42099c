"""Gambit's `.nfg` format, in its payoff form and its outcome form.

A file has the header `NFG 1 R "title" { "player" ... }`, then each player's number of strategies or their names,
and perhaps a comment. The payoff form goes on with every player's payoff at each profile. The outcome form lists
outcomes, `{ { "name" payoff, ... } ... }`, and then each profile's outcome, counted from 1. Outcome 0 pays nothing.
In both, the first player's strategy changes fastest.
"""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from dypy._input import limits
from dypy._input.checks import Floats, shown
from dypy._input.numerals import PLAIN
from dypy._tables.cells import Unreadable, check_sizes
from dypy._tables.strategic_form import Labels, StrategicForm, distinct

# Commas are optional wherever they stand, so they count as space.
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{}"]|[^\s{}",\ufeff\x1a]+', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_RATIONAL = re.compile(r"([+-]?\d+)/(\d+)")
_COUNT = re.compile(r"\d{1,18}")
_Item = TypeVar("_Item")


class _Tokens:
    """The file's texts in quotes, braces and words. `next` is the one to come, and is empty at the end."""

    def __init__(self, text: str) -> None:
        self._text, self._matches = text, _TOKEN.finditer(text)
        self.next, self._place = "", 0
        self.advance()

    def advance(self) -> str:
        token, match = self.next, next(self._matches, None)
        self.next, self._place = (match[0], match.start()) if match else ("", self._place)
        return token

    def refusal(self, wanted: str) -> Unreadable:
        line = self._text.count("\n", 0, self._place) + 1
        found = {"": "the end of the file", '"': "a quote that is never closed"}.get(self.next, shown(self.next))
        return Unreadable(f"line {line} must have {wanted}; got {found}")

    def expect(self, wanted: str, *words: str) -> None:
        if self.next not in words:
            raise self.refusal(wanted)
        self.advance()

    def name(self) -> str:
        if len(self.next) < 2 or not self.next.startswith('"'):
            raise self.refusal("a name in quotes")
        return _ESCAPE.sub(r"\1", self.advance()[1:-1])

    def skip_name(self) -> None:
        if self.next.startswith('"'):
            self.name()

    def integer(self, wanted: str, low: int, high: float = math.inf) -> int:
        if not _COUNT.fullmatch(self.next) or not low <= int(self.next) <= high:
            raise self.refusal(wanted)
        return int(self.advance())

    def payoff(self) -> float:
        value = math.nan
        if PLAIN.fullmatch(self.next):
            value = float(self.next)
        elif parts := _RATIONAL.fullmatch(self.next):
            with suppress(ArithmeticError, ValueError):
                value = int(parts[1]) / int(parts[2])
        if not math.isfinite(value):
            raise self.refusal("a finite payoff, such as 3, -0.5 or 1/3")
        self.advance()
        return value

    def braced(self, item: Callable[[], _Item]) -> Iterator[_Item]:
        self.expect("a list that opens with {", "{")
        while self.next != "}":
            yield item()
        self.advance()

    def rest(self, item: Callable[[], _Item], count: int, wanted: str) -> Iterator[_Item]:
        """The last `count` items of the file."""
        for found in range(count):
            if not self.next:
                raise Unreadable(f"it must end with {wanted}, which makes {count:,} numbers; got {found:,}")
            yield item()
        self.expect(f"nothing after {wanted}", "")


def nfg_in(text: str) -> StrategicForm:
    tokens = _Tokens(text)
    for words in ("NFG",), ("1",), ("R", "D"):
        tokens.expect("Gambit's header for a game in strategic form, NFG 1 R or NFG 1 D", *words)
    tokens.skip_name()
    players = list(islice(tokens.braced(tokens.name), limits.PLAYER_TYPES + 1))
    if not 2 <= len(players) <= limits.PLAYER_TYPES:
        found = "more" if len(players) > limits.PLAYER_TYPES else len(players)
        raise Unreadable(f"a game must have 2 to {limits.PLAYER_TYPES} players; got {found}")
    strategies = list(islice(tokens.braced(lambda: _strategies(tokens)), len(players) + 1))
    if len(strategies) != len(players):
        raise Unreadable(f"it names {len(players)} players, but does not give strategies for just as many")
    check_sizes(sizes := [size for size, _ in strategies])
    tokens.skip_name()
    read = _by_outcome if tokens.next == "{" else _by_payoff
    payoffs = read(tokens, math.prod(sizes), len(players)).reshape((*sizes, len(players)), order="F")
    return StrategicForm(payoffs, [labels for _, labels in strategies], distinct(players, "Player"))


def _strategies(tokens: _Tokens) -> tuple[int, Labels | None]:
    if tokens.next != "{":
        return tokens.integer("a player's number of strategies, or their names in braces", 1), None
    names = list(islice(tokens.braced(tokens.name), limits.STRATEGIES + 1))
    if not 1 <= len(names) <= limits.STRATEGIES:
        raise Unreadable(f"a player must have 1 to {limits.STRATEGIES:,} strategies; got {'more' if names else 0}")
    return len(names), distinct(names, "Strategy")


def _by_payoff(tokens: _Tokens, profiles: int, players: int) -> Floats:
    wanted = f"{players} payoffs for each of {profiles:,} profiles"
    return np.fromiter(tokens.rest(tokens.payoff, profiles * players, wanted), float).reshape(profiles, players)


def _by_outcome(tokens: _Tokens, profiles: int, players: int) -> Floats:
    payoffs = array("d", [0] * players)
    for outcome in tokens.braced(lambda: _outcome(tokens, players)):
        payoffs.extend(outcome)
    outcomes = np.reshape(payoffs, (-1, players))
    number = partial(tokens.integer, f"an outcome's number, from 0 to {len(outcomes) - 1}", 0, len(outcomes) - 1)
    chosen = np.fromiter(tokens.rest(number, profiles, f"an outcome for each of {profiles:,} profiles"), int)
    return outcomes.take(chosen, axis=0)


def _outcome(tokens: _Tokens, players: int) -> list[float]:
    tokens.expect("an outcome that opens with {, or the } that ends their list", "{")
    tokens.skip_name()
    payoffs = [tokens.payoff() for _ in range(players)]
    tokens.expect(f"a }} after an outcome's {players} payoffs", "}")
    return payoffs
