"""coalgraph check: what meter files hold."""

import argparse
import os

import pandas as pd

from .._errors import CoalgraphError, message_of
from ..meters.plan_file import FORMAT
from .flags import add_out
from .reading import add_reading, read
from .report import Report


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_out(parser)
    parser.add_argument(
        "--save-plan",
        metavar="FILE",
        help="write the plan as JSON, to edit and give to --plan; after a refusal, the plan so far",
    )
    add_reading(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    _check_target(options)
    try:
        meters = read(options, report)
    except CoalgraphError as error:
        if not options.save_plan or not hasattr(error, "plan"):
            raise
        error.plan.save(options.save_plan)
        raise CoalgraphError(message_of(error), f"\nWrote it to {options.save_plan}.") from None
    assert meters.plan is not None
    report.say(f"The plan:\n{meters.plan!r}")
    if options.save_plan:
        meters.plan.save(options.save_plan)
        report.say(f"Wrote the plan to {options.save_plan}.")
    totals = {
        name: getattr(meters, name).sum(min_count=1) for name in ("load_kwh", "generation_kwh")
    }
    table = pd.DataFrame(totals).join(meters.quality).rename_axis("member")
    report.say("Totals and quality:", table)
    report.add_table("quality", table)


def _check_target(options: argparse.Namespace) -> None:
    """A slip of the hand must not write the plan over a meter file."""
    if options.save_plan and os.path.isfile(options.save_plan):
        with open(options.save_plan, "rb") as file:
            if (start := file.read(200)) and FORMAT.encode() not in start:
                raise CoalgraphError(
                    f"--save-plan would overwrite {options.save_plan}, which is no plan. Choose "
                    "another name."
                )
