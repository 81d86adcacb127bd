"""coalgraph check: what meter files hold."""

import argparse

import pandas as pd

from .flags import add_out
from .reading import add_reading, read
from .report import Report


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_out(parser)
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    meters = read(options, report)
    totals = {
        name: getattr(meters, name).sum(min_count=1) for name in ("load_kwh", "generation_kwh")
    }
    table = pd.DataFrame(totals).join(meters.quality).rename_axis("member")
    report.say("Totals and quality:", table)
    report.add_table("quality", table)
