"""Times both sides of a comparison, and prints the table of ratios. Nothing here asserts a time."""

import time

import numpy as np
import pytest

import dypy

_ROWS: list[str] = []
_FIGURES: dict[str, str] = {}


@pytest.fixture
def compare(benchmark):
    """The two sides take turns, so that a busy spell of the machine slows both. Each one's best time counts."""

    def run(name, comparison):
        seconds, answers = [], []

        def second_side():
            if len(seconds) < comparison.rounds:
                began = time.perf_counter()
                answers.append(comparison.second())
                seconds.append(time.perf_counter() - began)

        answer = benchmark.pedantic(comparison.first, setup=second_side, rounds=max(comparison.rounds, 5))
        if comparison.tolerance is not None:
            assert np.allclose(answer, answers[0], rtol=0, atol=comparison.tolerance)
        if benchmark.stats:
            first, second = benchmark.stats.stats.min, min(seconds)
            ratio = benchmark.extra_info["ratio"] = second / first * comparison.work
            digits = 2 if ratio < 3 else 1 if ratio < 30 else 0
            _ROWS.append(f"| {name} | {first:.3g} s | {second:.3g} s | {comparison.against} | {ratio:,.{digits}f}× |")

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
    for row in _ROWS:
        write(row)
    for name, figure in _FIGURES.items():
        write(f"{name}: {figure}")
