"""The sizes past which reading refuses at once."""

from .._errors import CoalgraphError

MAX_FILE_BYTES = 4 * 10**9
MAX_UNPACKED_BYTES = 8 * 10**9
MAX_MESSAGE_BYTES = 5 * 10**8
MAX_JSON_BYTES = 2 * 10**8
MAX_PLAN_BYTES = 10**8
MAX_FILES = 100_000
MAX_SHEET_CELLS = 2 * 10**8
MAX_CELLS = 10**9
YEARS = range(1900, 2200)


def check_limit(what: str, size: int, limit: int, units: str) -> None:
    if size > limit:
        raise CoalgraphError(
            f"{what} {size:,} {units}, and the limit is {limit:,}. "
            "Read fewer members or a shorter period at a time."
        )
