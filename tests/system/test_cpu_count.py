import pytest

from seisdenoise.system.cpu_count import usable_cpus


@pytest.mark.parametrize(
    ("files", "slurm", "expected"),
    [
        ({}, "", 16),
        ({}, "3", 3),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, "", 16),
        ({"sys/fs/cgroup/cpu.max": "150000 100000"}, "", 2),
        ({"proc/self/cgroup": "0::/a/b", "sys/fs/cgroup/a/cpu.max": "400000 100000"}, "8", 4),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "500000", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"}, "", 5),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"}, "", 16),
    ],
)
def test_the_default_worker_count(files, slurm, expected, here, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    for name, content in files.items():
        (here / name).parent.mkdir(parents=True, exist_ok=True)
        (here / name).write_text(content)
    assert usable_cpus(here) == expected
