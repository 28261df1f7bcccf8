"""How many cores this process can keep busy."""

import functools
import math
import os
from pathlib import Path


def available_cores() -> int:
    listed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(listed or 1, quota() or 1 << 30)


@functools.cache
def quota(root: str = "/") -> int | None:
    """A container's limit, rounded up: the least of its control group's and those above it."""
    groups, shares = Path(root, "sys/fs/cgroup"), []
    for line in ["::", *_text(Path(root, "proc/self/cgroup")).splitlines()]:
        _, controllers, group = [*line.split(":", 2), "", ""][:3]
        if controllers and "cpu" not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        for mount in (groups, groups / "cpu", groups / "cpu,cpuacct"):
            for folder in (mount / part for part in (own, *own.parents)):
                names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"  # version 2; version 1
                words = " ".join(_text(folder / name) for name in names).split()
                if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                    shares.append(math.ceil(int(words[0]) / int(words[1])))
    return min(shares, default=None)


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
