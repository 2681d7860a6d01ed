"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _quotas(groups: Path, membership: Path) -> Iterator[float]:
    """Linux's limits on processor time, in cores: of our control groups and of those above, in both versions."""
    own = [Path()]
    with suppress(OSError):
        own += [Path(line.split(":", 2)[-1].lstrip("/")) for line in membership.read_text().splitlines()]
    for group in {above for path in own for above in (path, *path.parents)}:
        for folder, names in ((groups, ["cpu.max"]), (groups / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            with suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = (int(word) for name in names for word in (folder / group / name).read_text().split())
                if quota > 0:
                    yield quota / period


def cores(groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """A container sees all cores of its host, but may have a quota of far fewer."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *map(math.ceil, _quotas(groups, membership))])
