"""How many processors this process may use."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def _quotas(root: Path) -> Iterator[float]:
    """The CPU quota of our control group and of each one above it, in version 2 or 1."""
    groups = {PurePosixPath("/")}
    with contextlib.suppress(OSError):
        groups |= {
            PurePosixPath(line.split(":", 2)[-1]) for line in (root / "proc/self/cgroup").read_text().splitlines()
        }
    for group in {ancestor for own in groups for ancestor in (own, *own.parents)}:
        for controller, names in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            folder = root / "sys/fs/cgroup" / controller / str(group).lstrip("/")
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield quota / period


def usable_cpus(root: Path = Path("/")) -> int:
    """The least of the affinity mask, the control group's quota and SLURM's allocation."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    limits += [math.ceil(quota) for quota in _quotas(root)]
    allocation = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    if allocation.isdecimal():
        limits.append(int(allocation))
    return max(min(limits), 1)
