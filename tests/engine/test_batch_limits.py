"""The memory and the processors that a batch system grants, on a mock of its control groups."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import simulation

from dypy._input import control_groups, memory
from dypy.engine import threads

GB = 10**9


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def lay_out(membership, files):
        for name, content in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(control_groups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(control_groups, "_ROOT", tmp_path)
    return lay_out


@pytest.mark.parametrize(
    "membership, files",
    [
        (
            "0::/job/step/task",
            {
                "job/memory.max": 50 * GB,
                "job/memory.current": 52 * GB,
                "job/memory.stat": f"anon 1\nactive_file {GB}\ninactive_file {GB + 1000}",
                "job/step/memory.max": "max",
                "job/step/task/memory.max": 60 * GB,
                "other/memory.max": 1,
            },
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/",
            {
                "memory/job/memory.limit_in_bytes": 50 * GB,
                "memory/job/memory.usage_in_bytes": 50 * GB,
                "memory/job/memory.stat": "inactive_file 0\ntotal_active_file 0\ntotal_inactive_file 1000",
                "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 1,
            },
        ),
    ],
)
def test_a_parent_groups_limit_counts_with_what_other_tasks_use(groups, membership, files):
    groups(membership, files)
    assert memory.available_bytes() == 1000


@pytest.mark.parametrize("membership", ["0::/seen/only/by/the/host", "nonsense", ""])
def test_a_container_finds_its_limit_at_the_root(groups, membership):
    groups(membership, {"memory.max": GB})
    assert control_groups.free_bytes(resident=1000) == GB - 1000


@pytest.mark.parametrize(
    "membership, files, cores",
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/job/step", {"cpu/job/cpu.cfs_quota_us": 50, "cpu/job/cpu.cfs_period_us": 100}, 1),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 64),
    ],
)
def test_a_parent_groups_quota_limits_the_cores(groups, membership, files, cores):
    groups(membership, files)
    assert threads._cores.__wrapped__(frozenset(range(64))) == cores


def test_memory_is_needed_for_our_threads_and_not_for_the_hosts_processors(monkeypatch):
    def run(**options):
        return simulation(np.eye(2)).simulate_many(500, 10**5, record_every=1, **options)

    monkeypatch.setattr("os.cpu_count", lambda: 500)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(memory, "available_bytes", lambda: GB // 5)
    assert len(run().generations) == 10**5 + 1
    with pytest.raises(ValueError, match="must fit in the 0.20 GB"), ThreadPoolExecutor(500) as pool:
        run(executor=pool)
