"""What market messages share: series of one member, whose every interval is stated."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import CoalgraphError
from ..._memory import refuse_memory
from ...meters.limits import MAX_MESSAGE_BYTES, check_limit
from ...meters.notes import counted
from ...meters.zones import DAY
from ..files.dates import checked
from ..readings import Readings, Stamps
from ..request import Request

_LONGEST = 400 * DAY
_PARSED_BYTES = 6  # The memory that parsing takes for each byte of a message.


def series(
    member: str,
    kind: str,
    starts: ArrayLike,
    lengths: ArrayLike,
    values: ArrayLike,
    unit: str,
    zone: tzinfo | None,
    *,
    channel: str = "",
    version: ArrayLike = 0,
) -> Readings:
    """Readings from instants and lengths in seconds. One length or version may serve for all."""
    stamps = checked(Stamps(np.asarray(starts, np.int64), True, zone))
    seconds, versions = (np.full(len(stamps.seconds), a, np.int64) for a in (lengths, version))
    row = np.asarray(values, float)[None]
    if ((seconds <= 0) | (seconds > _LONGEST)).any() or (np.abs(row) > 1e30).any():
        raise CoalgraphError("An interval's length or value is out of range. Export it again.")
    return Readings(
        (member,), kind, stamps, row, unit, "start", seconds, channel, False, version=versions
    )


def note_estimates(request: Request, member: str, count: int, kind: str = "") -> None:
    if count:
        text = f"The utility estimated {counted(count, 'value')}{kind and ' of '}{kind}."
        request.note("estimated", text, [member])


@contextmanager
def refusing_invalid() -> Iterator[None]:
    """Refuse a message in which a number or a date is none."""
    try:
        yield
    except CoalgraphError:
        raise
    except (ValueError, OverflowError) as error:
        cause = str(error)[:80]
        raise CoalgraphError(f"It has an invalid reading ({cause}). Export it again.") from None


def check_size(data: bytes, syntax: str) -> None:
    check_limit("It has", len(data), MAX_MESSAGE_BYTES, f"bytes of {syntax}")
    advice = "Export fewer members or a shorter period to each file."
    refuse_memory(_PARSED_BYTES * len(data), f"Parsing its {syntax}", advice)


def parse_xml(data: bytes) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    check_size(data, "XML")
    try:
        return ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise CoalgraphError(
            "It declares XML entities, which are not expanded. Remove them."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise CoalgraphError(f"It is not well-formed XML ({error}). Export it again.") from None


def text_at(element: Element, path: str) -> str:
    """The text below a path of tags in any namespace, or ''."""
    found = element.find("/".join(f"{{*}}{tag}" for tag in path.split("/")))
    return "" if found is None else "".join(found.itertext()).strip()
