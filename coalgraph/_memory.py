"""Refusing work that cannot fit in the memory available, before it starts."""

from contextlib import suppress
from pathlib import Path

from ._errors import CoalgraphError, Remedy

_TRIFLE = 32 * 2**20
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """What this process may still take: of the machine, of its container and of its own limits."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(process, "rlimit"):
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # No container, or its limit is "max".
            room.append(int(Path(path).read_text()) - used.rss)
    return max(min(room), 0)


def fits_in_memory(n_bytes: float) -> bool:
    return n_bytes <= _TRIFLE or n_bytes <= available_bytes()


def refuse_memory(n_bytes: float, work: str, *instead: str | Remedy) -> None:
    if not fits_in_memory(n_bytes):
        raise CoalgraphError(
            work,
            f" needs about {n_bytes / 2**30:,.2f} GB of memory, and "
            f"{available_bytes() / 2**30:,.2f} GB is available. ",
            *instead,
        )
