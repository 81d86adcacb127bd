"""The code in the README and the manual runs. The manual's build runs the examples."""

import re
import textwrap
from decimal import Decimal
from pathlib import Path

import pytest

from tests.try_install import lines, readme_example

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^\.\. code-block:: (\w+)\n((?:\n| +.*\n)+)", re.MULTILINE)
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")
WITHIN = re.compile(r"^\.\. within ([\d.]+)%\s*\Z", re.MULTILINE)
PAGES = [page.name for page in sorted(DOCS.glob("*.rst")) if ":: python" in page.read_text("utf-8")]


def assert_shows(printed, shown, share=0.0):
    """Numbers may differ by 1 in their last decimal. Figures of a search or a sample, which differ
    between platforms, are given a share by a line such as ".. within 5%" before their code."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    for found, text in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        expected = Decimal(text.replace(",", ""))
        exponent = expected.as_tuple().exponent
        slack = max(1.01 * 10.0**exponent if "." in text else 0, share * abs(float(expected)))
        assert abs(float(found.replace(",", "")) - float(expected)) <= slack, (found, text, printed)


def test_the_readme_shows_its_real_output(capsys):
    code, shown = readme_example()
    exec(code, {})
    assert lines(capsys.readouterr().out) == lines(shown)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, printed, end = {}, None, None
    for block in BLOCK.finditer((DOCS / page).read_text("utf-8")):
        language, body = block[1], textwrap.dedent(block[2])
        if language == "python":
            exec(compile(body, page, "exec"), names)
            printed, end = capsys.readouterr().out, block.end()
            marked = WITHIN.search(block.string[: block.start()])
            share = float(marked[1]) / 100 if marked else 0.0
        elif language == "text" and block.start() == end:
            assert_shows(printed, body, share)
    assert printed is not None
