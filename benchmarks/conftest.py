"""Times both sides of a comparison, and prints the table of ratios. Nothing here asserts a time."""

import numpy as np
import pytest

import dypy

_SECONDS: dict[str, dict[str, float]] = {}
_COMPARISONS = {}
_ANSWERS = {}
_FIGURES: dict[str, str] = {}


@pytest.fixture(params=["first", "second"])
def compare(request, benchmark):
    def run(name, comparison):
        side = request.param
        benchmark.group = name
        # A single round is for peers that take minutes, and which have nothing to warm up.
        rounds = comparison.rounds if side == "second" else max(comparison.rounds, 5)
        answer = benchmark.pedantic(getattr(comparison, side), rounds=rounds, warmup_rounds=int(rounds > 1))
        _COMPARISONS[name] = comparison
        if benchmark.stats:
            _SECONDS.setdefault(name, {})[side] = benchmark.stats.stats.min
        if comparison.tolerance is not None:
            assert np.allclose(_ANSWERS.setdefault(name, answer), answer, rtol=0, atol=comparison.tolerance)

    return run


@pytest.fixture
def figures():
    """Measurements that are no ratio, by name."""
    return _FIGURES


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    terminalreporter.section("ratios")
    write(str(dypy.build_info()))
    write("| Workload | First | Second | Against | Ratio |\n|---|---|---|---|---|")
    for name, seconds in _SECONDS.items():
        if len(seconds) == 2:
            first, second, comparison = seconds["first"], seconds["second"], _COMPARISONS[name]
            ratio = second / first * comparison.work
            write(
                f"| {name} | {first:.3g} s | {second:.3g} s | {comparison.against} | {ratio:,.{2 * (ratio < 10)}f}× |"
            )
    for name, figure in _FIGURES.items():
        write(f"{name}: {figure}")
