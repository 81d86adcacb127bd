import pickle

import pytest

from coalgraph._errors import Message, named, use
from coalgraph.cli.arguments import COMMANDS, build_parser
from coalgraph.cli.spelling import spelled


@pytest.mark.parametrize(
    ("flag", "text", "expected"),
    [
        ("hours", "17-20", [17, 18, 19]),
        ("hours", "22-2,06", [22, 23, 0, 1, 6]),
        ("hours", "0-24", list(range(24))),
        ("weekdays", "Fri-mon", [4, 5, 6, 0]),
        ("months", "11-2", [11, 12, 1, 2]),
    ],
)
def test_calendar_ranges(flag, text, expected):
    options = build_parser().parse_args(["form", "x", "--coalitions", "1", f"--{flag}", text])
    assert getattr(options, flag) == expected


@pytest.mark.parametrize(
    ("remedy", "python", "flags"),
    [
        (
            use(unit="kWh", date_order="dmy"),
            "unit='kWh', date_order='dmy'",
            "--unit kWh --date-order dmy",
        ),
        (use(n_coalitions=...), "n_coalitions=", "--coalitions"),
        (named("min_size"), "min_size", "--min-size"),
        (named("surplus_kw"), "surplus_kw", "the data"),
        (use(cumulative=False), "cumulative=False", "--no-cumulative"),
        (use(prefer_valid=True), "prefer_valid=True", "--prefer-valid"),
        (use(remove_cycles=False), "remove_cycles=False", "no --remove-cycles"),
        (use("a window", hours=[9, 10]), "a window", "--hours 9,10"),
        (
            use(columns={"load": ["a b", "c"]}),
            "columns={'load': ['a b', 'c']}",
            "--columns 'load:a b,load:c'",
        ),
        (use(method="sampled"), "method='sampled'", "method='sampled' (in Python)"),
        (use(n_samples=8), "n_samples=8", "n_samples=8 (in Python)"),
    ],
)
def test_remedies_are_spelled_for_python_and_for_the_command(remedy, python, flags):
    message = "'max_size=3' has gaps. " + Message("Try ", remedy) + "."
    parser = build_parser().parse_args(["form", "x", "--coalitions", "1"]).parser
    assert message == f"'max_size=3' has gaps. Try {python}."
    assert (
        spelled(pickle.loads(pickle.dumps(message)), parser)
        == f"'max_size=3' has gaps. Try {flags}."
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"Example: coalgraph {command}" in out
