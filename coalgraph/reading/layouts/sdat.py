"""SDAT-CH, the XML in which Swiss grid operators send validated metered data (ebIX E66).

Each MeteringData is one product of one metering point. Its observations are numbered from the
start of its interval, so the days on which the clocks change simply have more or fewer.
"""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from ..._errors import CoalgraphError
from ...meters.zones import zone_named
from ..readings import Readings
from ..request import Request
from ._messages import note_estimates, series, text_at

_KINDS = {"ConsumptionMeteringPoint": "load", "ProductionMeteringPoint": "generation"}
# Active energy and active power. A community's local and residual energy are parts of the first.
_PRODUCTS = ("8716867000030", "8716867000016", "")
_UNITS = {"KWH": "kWh", "MWH": "MWh", "KWT": "kW", "MAW": "MW"}
_SECONDS = {"MIN": 60, "HUR": 3600}
_CANCELLATION = "1"


def read(root: Element, request: Request) -> list[Readings] | None:
    blocks = root.findall("{*}MeteringData")
    if not blocks or "MeteredData" not in root.tag:
        return None
    header = root.find(".//{*}InstanceDocument")
    if header is not None and text_at(header, "Status") == _CANCELLATION:
        raise CoalgraphError("It cancels an earlier SDAT message. Leave out both.")
    created = "" if header is None else text_at(header, "Creation")
    request.explain("Each observation's position counts from the start of its interval, in UTC.")
    batch = []
    for block in blocks:
        tag = next((tag for tag in _KINDS if block.find(f"{{*}}{tag}") is not None), None)
        product, unit = text_at(block, "Product/ID"), text_at(block, "Product/MeasureUnit").upper()
        if tag is None:
            text = "Did not use sums over metering points, or flows between grids."
            request.note("skipped channels", text)
        elif not (member := text_at(block, f"{tag}/VSENationalID")):
            raise CoalgraphError("A metering point has no VSENationalID. Export it again.")
        elif product not in _PRODUCTS or unit not in _UNITS:
            text = f"Did not use product {product} in {unit}, which is not the whole active energy."
            request.note("skipped channels", text, [member])
        else:
            starts, step, values, n_estimated = _observations(block)
            zone, version = zone_named("Europe/Zurich"), _instant(created) if created else 0
            kind = _KINDS[tag]
            batch.append(
                series(member, kind, starts, step, values, _UNITS[unit], zone, version=version)
            )
            note_estimates(request, member, n_estimated, kind)
    return batch


def _observations(block: Element) -> tuple[np.ndarray, int, np.ndarray, int]:
    start, end = (_instant(text_at(block, f"Interval/{at}DateTime")) for at in ("Start", "End"))
    observations = block.findall("{*}Observation")
    if resolution := text_at(block, "Resolution/Resolution"):
        step = int(resolution) * _SECONDS.get(text_at(block, "Resolution/Unit").upper(), 0)
    else:  # Some senders leave it out, where the number of observations shows quarter-hours.
        step = 900 * (900 * len(observations) == end - start)
    if step <= 0 or end <= start:
        raise ValueError("its interval is empty, or its resolution is not in minutes or hours")
    positions = np.array([int(o.findtext("{*}Position/{*}Sequence", "")) for o in observations])
    count = (end - start) // step
    if not len(positions) or positions.min() < 1 or positions.max() > count:
        raise ValueError(f"its positions should run from 1 to {count}")
    values = np.array([float(o.findtext("{*}Volume") or "nan") for o in observations])
    # Only temporary (21) and estimated (56) values carry a condition.
    n_estimated = len(block.findall("{*}Observation/{*}Condition"))
    return start + (positions - 1) * step, step, values, n_estimated


def _instant(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
