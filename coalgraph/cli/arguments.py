"""The commands. Each is a module with ``add_flags(parser)`` and ``run(options, report)``."""

import argparse
import importlib
from typing import NoReturn

from .. import __version__

# What each command does, and an example.
COMMANDS = {
    "demo": ("show communities, bills, bids and teams on sample data", "demo"),
    "check": ("show what meter files hold, and their quality", "check meters/"),
    "form": (
        "form coalitions, and find their contracts and each member's part",
        "form meters/ --coalitions 3 --hours 10-15 --out results",
    ),
    "bid": (
        "give the next bids, replay the past ones, and settle a month",
        "bid meters/ --teams results/structure.json --price 0.10 --penalty 0.30 --out bids",
    ),
    "communities": (
        "find who should share PV with whom, within limits on distance and size",
        "communities meters/ --sites sites.csv --max-km 2 --max-size 20 --buy 0.30 --sell 0.08",
    ),
    "share": (
        "find what sharing PV saves, and each member's bill",
        "share meters/ --buy 0.30 --sell 0.08 --out results",
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See '{self.prog} --help'.\n")


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """Load the flags of all commands, or ``only`` of one, so that --help answers at once."""
    parser = _Parser(
        prog="coalgraph",
        description="Energy coalitions from meter data: who teams up, what they can promise, and "
        "who gets paid what.",
    )
    parser.add_argument("--version", action="version", version=f"coalgraph {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"Example: coalgraph {example}",
            allow_abbrev=False,
        )
        if only in (None, name):
            module = importlib.import_module(f".{name}", __package__)
            module.add_flags(command)
            command.set_defaults(run=module.run, parser=command)
    return parser
