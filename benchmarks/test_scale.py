"""How the cost grows with population, groups, threads and recording; and memory, import and call overheads."""

import subprocess
import sys
from pathlib import Path

import pytest
from comparison import PD, RPS, Comparison, simulation

from dypy import Moran, WrightFisher


def many(payoffs, dynamics, runs, generations, size, threads=None, stride=10**18, **options):
    sim = simulation(payoffs, dynamics, **options)
    return lambda: sim.simulate_many(runs, generations, size, threads=threads, record_every=stride, seed=0)


def sizes(payoffs, dynamics, generations):
    calls = (many(payoffs, dynamics, 512, generations, size, mu=0.01) for size in (10**3, 10**12))
    return Comparison(*calls, "N=10^12 over N=10^3")


def recording(payoffs, dynamics, runs, **options):
    calls = (many(payoffs, dynamics, runs, 2000, 100, stride=stride, **options) for stride in (2000, None))
    return Comparison(*calls, "every generation over the last alone")


def threads(*arguments, **options):
    return Comparison(*(many(*arguments, threads=count, **options) for count in (2, 1)), "1 thread over 2")


SCALES = {
    "Moran, 2 strategies, by size": lambda: sizes(PD, Moran, 200_000),
    "Moran, 3 strategies, by size": lambda: sizes(RPS, Moran, 200_000),
    "Wright-Fisher, 2 strategies, by size": lambda: sizes(PD, WrightFisher, 10_000),
    "Wright-Fisher, 3 strategies, by size": lambda: sizes(RPS, WrightFisher, 10_000),
    "Moran, by groups": lambda: Comparison(
        *(many(RPS, Moran, 1, 2 * 10**6, 100 * count, mu=0.01, number_groups=count) for count in (100, 10**5)),
        "10^5 groups over 100",
    ),
    "Moran, many runs, by threads": lambda: threads(RPS, Moran, 1000, 100_000, 10**6, mu=0.01),
    "Wright-Fisher, many runs, by threads": lambda: threads(RPS, WrightFisher, 4000, 1000, 500, mu=0.03),
    "Wright-Fisher, one run of 50,000 groups, by threads": lambda: threads(
        PD, WrightFisher, 1, 500, 5 * 10**6, mu=0.05, rate=0.2, number_groups=50_000
    ),
    "Moran, 2 strategies, mean trajectory": lambda: recording(PD, Moran, 10**5),
    "Moran, 3 strategies, mean trajectory": lambda: recording(RPS, Moran, 50_000, mu=0.01),
    "Moran, no self-interaction, mean trajectory": lambda: recording(
        RPS, Moran, 50_000, mu=0.01, self_interaction=False
    ),
    "Wright-Fisher, mean trajectory": lambda: recording(RPS, WrightFisher, 2000, mu=0.01),
}


@pytest.mark.parametrize("name", SCALES)
def test_scale(name, compare):
    compare(name, SCALES[name]()._replace(rounds=15))


def printed_by(code):
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("runs, generations", [(1, 10**9), (10**5, 2000)])
def test_peak_memory(runs, generations, figures):
    peak = printed_by(
        f"from comparison import *; simulation(RPS, dypy.Moran, mu=0.01).simulate_many({runs}, {generations}); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    figures[f"Peak memory, {runs:,} run(s) of {generations:,} generations"] = f"{peak * 1024 / 1e6:.0f} MB"
    assert peak * 1024 < 300e6


def test_import(benchmark, figures):
    code = "import numpy, time; began = time.perf_counter(); import dypy; print(time.perf_counter() - began)"
    seconds = []
    benchmark.pedantic(lambda: seconds.append(printed_by(code)), rounds=10)
    figures["import dypy, after NumPy"] = f"{1e3 * min(seconds):.0f} ms"


def test_tiny_call(benchmark, figures):
    sim = simulation(PD, Moran)
    assert len(benchmark(lambda: sim.simulate(100, graph=False)).generations) == 101
    if benchmark.stats:
        figures["simulate, 100 generations"] = f"{1e3 * benchmark.stats.stats.median:.2f} ms"
