"""Refusing, before it starts, work that cannot fit in memory."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from lridge.support.errors import LRidgeError

ASSUMED_BYTES = 32 * 2**30  # where the system will not say
PROCESS = Path("/proc/self")
# A file of one number, or the line of memory.stat that shows the limit of a parent that a container cannot see.
LIMIT = re.compile(r"^(?:hierarchical_memory_limit )?(\d+)$", re.MULTILINE)


def available_memory() -> int:
    """The bytes that this process may use: the machine's, or less in a container or under ``ulimit -v``."""
    return min([machine_memory(), *_address_space_left()])


@cache
def machine_memory() -> int:
    """The bytes of physical memory, or a container's limit if that is less."""
    if not hasattr(os, "sysconf"):  # Windows, the only system on which psutil is installed with the package
        import psutil

        return psutil.virtual_memory().total
    total = ASSUMED_BYTES
    with suppress(ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        for path in _limit_files():
            with suppress(OSError):
                if limit := LIMIT.search(path.read_text()):
                    total = min(total, int(limit[1]))
    return total


def _limit_files() -> Iterator[Path]:
    """Where Linux keeps the limits of this process's control group, and of every group above it."""
    groups: dict[str, PurePosixPath] = {}
    for line in (PROCESS / "cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
    for line in (PROCESS / "mountinfo").read_text().splitlines():
        place, _, details = (part.split() for part in line.partition(" - "))
        if details[0] == "cgroup2":
            own, names = groups.get(""), ["memory.max"]
        elif details[0] == "cgroup" and "memory" in details[-1].split(","):
            own, names = groups.get("memory"), ["memory.limit_in_bytes", "memory.stat"]
        else:
            continue
        root, mount = place[3:5]  # a container mounts only its own part of the tree
        inside = own.relative_to(root) if own and own.is_relative_to(root) else PurePosixPath()
        yield from (Path(mount, folder, name) for folder in (inside, *inside.parents) for name in names)


def _address_space_left() -> Iterator[int]:
    """What ``ulimit -v`` and ``ulimit -d`` leave. The libraries already loaded count against them."""
    if sys.platform == "win32":
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit, used = resource.getrlimit(kind)[0], 0
        if limit != resource.RLIM_INFINITY:
            with suppress(ValueError, OSError):
                used = int((PROCESS / "statm").read_text().split()[field]) * resource.getpagesize()
            yield max(limit - used, 0)


def require_memory(needed: float, cause: str, remedy: str) -> None:
    """Refuse work that would need more bytes than this process may use."""
    if needed > (available := available_memory()):
        raise LRidgeError(
            f"{cause} would need about {in_bytes(needed)} of memory, "
            f"and this process can have {in_bytes(available)}. {remedy}"
        )


def in_bytes(size: float) -> str:
    """``300 MiB``, ``1.5 GiB``."""
    return f"{size / 2**20:,.0f} MiB" if size < 2**30 else f"{size / 2**30:,.1f} GiB".replace(".0 ", " ")
