"""Damage that keeps a file's shape, and so reaches deep into the parser of its layout."""

import random
import re

import pandas as pd
import pytest

import coalgraph as cg
from tests.reading import exports

STAMPS = pd.date_range("2024-10-27 01:30", periods=8, freq="30min", tz="Europe/Paris")
SAMPLES = {
    "nem12": exports.NEM12.replace("2,E2,", "2,N1,"),
    "green button": exports.espi(
        ({"tou": 1, "accumulationBehaviour": 4}, [(0, 1, 5, 8), (1, 1, 7)]),
        ({"tou": 2, "intervalLength": 3600}, [(0, 0, 5), (0, 0, 7)]),
        ({"flowDirection": 4, "powerOfTenMultiplier": 1}, [(1, 1, -5), (2, 1, 7)]),
    ),
    "green button without types": exports.BARE_ESPI,
    "mscons": exports.MSCONS
    + exports.mscons(
        (
            "51238696781",
            "1-1:1.29.0",
            [1],
        ),
        sent="202407010000",
    )[9:],
    "sdat": exports.SDAT,
    "eda": exports.delimited(exports.eda_rows(STAMPS)),
    "enedis workbook": exports.delimited(exports.enedis_rows(STAMPS)),
    "enedis": exports.ENEDIS,
    "cups": exports.cups("27/10/2024", range(1, 8)),
    "e-distribuzione": exports.e_distribuzione(
        ("27/10/2024", [1] * 12 + [0] * 84), ("27/10/2024", [0] * 8 + [2] * 88)
    ),
    "portale consumi": exports.portale_consumi(("31/03/2024", "", [1] * 92 + [""] * 4)),
    "fluvius": exports.FLUVIUS,
    "ausgrid": exports.AUSGRID,
}
ODD = [
    "",
    "0",
    "-1",
    "1",
    "99",
    "1e99",
    "inf",
    "nan",
    "9" * 12,
    "9" * 30,
    "0.5",
    "x",
    "\u00b2",
    " ",
]


def mutated(text, rng):
    """Change, drop or repeat some words, or some lines, segments or elements."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        pattern = rng.choice([r"[\w.]+", r"\d+", r"[^\n']+[\n']", r"<([\w:]+)>.*?</\1>|[;,+:]"])
        if pieces := list(re.finditer(pattern, text)):
            piece = rng.choice(pieces[: rng.choice([20, len(pieces)])])
            new = rng.choice(["", 2 * piece[0], rng.choice(pieces)[0], *rng.sample(ODD, 2)])
            text = text[: piece.start()] + new + text[piece.end() :]
    return text


@pytest.mark.parametrize("layout", SAMPLES)
def test_a_mutated_export_is_read_or_refused(read, layout):
    assert read(SAMPLES[layout]).load_kwh.sum().sum() > 0
    rng, outcomes = random.Random(layout), set()
    for _ in range(25):
        try:
            outcomes.add(type(read(mutated(SAMPLES[layout], rng))))
        except cg.CoalgraphError:
            outcomes.add(cg.CoalgraphError)
    assert outcomes == {cg.MeterData, cg.CoalgraphError}
