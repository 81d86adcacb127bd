"""Statements as self-contained pages to print: one for each member, and one for the community."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import numpy as np

from .._arguments import check_instance
from .._errors import CoalgraphError
from .._files import write_whole
from ..markets.sharing.community import Community
from .accounts import Accounts
from .result import PVSharing

if TYPE_CHECKING:
    import jinja2

_MAX_NAME_BYTES = 100
_MAX_TERMS = 8
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def write_statements(
    result: PVSharing, folder: str | os.PathLike[str], *, currency: str = ""
) -> Path:
    """Write a page to print for each member, and one for the community.

    Each page is one HTML file that loads nothing else. A member's page shows nothing of the others.

    Parameters
    ----------
    result : PVSharing
        From :func:`share_pv`.
    folder : str or path
        It gets ``community.html`` and ``statements/<member>.html``, which replace any files of
        those names. A name that is not safe as a file's is changed, and gets a suffix of its own.
    currency : str, optional
        Printed with the amounts, such as "EUR".

    Returns
    -------
    pathlib.Path
        The community's page, which links to the others.

    Examples
    --------
    >>> import tempfile
    >>> noon = pd.DatetimeIndex(["2026-06-01 12:00"])
    >>> load = pd.DataFrame({"roof": 0.0, "flat": 20.0}, noon)
    >>> generation = pd.DataFrame({"roof": 60.0, "flat": 0.0}, noon)
    >>> result = cg.share_pv(load, generation, cg.Tariff(0.30, 0.10))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = cg.write_statements(result, folder, currency="EUR")
    ...     sorted(file.name for file in page.parent.rglob("*.html"))
    ['community.html', 'flat.html', 'roof.html']
    """
    files = file_names(check_instance("result", result, PVSharing).bills.index)
    pages = dict(pages_of(result, result.notes, "community.html", files, currency))
    try:
        Path(folder, "statements").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CoalgraphError(
            f"Cannot write to {folder}: {error}. Choose another folder."
        ) from error
    for name, page in pages.items():
        write_whole(Path(folder, name), page)
    return Path(folder, "community.html")


def pages_of(
    result: PVSharing,
    notes: Sequence[str],
    path: str | None,
    files: Mapping[Hashable, str],
    currency: str = "",
    label: str | None = None,
) -> Iterator[tuple[str, bytes]]:
    """Each member's page under ``statements/``, and the community's at ``path``, if any."""
    accounts, community = Accounts(result), result._community
    shared = {
        "currency": currency,
        "label": label,
        "rule_in_words": result._rule.in_words,
        "credit_cap": community.scheme.credit_cap,
    }
    folder, members = "../" * (path or "").count("/") + "statements/", []
    for i, member in enumerate(result.bills.index):
        own = accounts.of(slice(i, i + 1))
        own["name"] = str(member)
        error = result.allocation.error.iloc[i]
        yield f"statements/{files[member]}", _render("member", **shared, **own, error=error)
        link = folder + quote(files[member])
        members.append({"name": own["name"], "link": link, "alone": own["alone"], **own["sums"]})
    if path is not None:
        whole = accounts.of(slice(None)) | {"members": members, "notes": notes}
        yield path, _render("community", **shared, **whole, terms=_terms(community))


def _terms(community: Community) -> list[str]:
    counts = zip(community.tariffs, np.bincount(community.tariff_of), strict=True)
    terms = [f"{tariff!r}, for {n:,} member{'s' * int(n > 1)}" for tariff, n in counts]
    if len(terms) > _MAX_TERMS:
        terms = [f"{len(terms):,} tariffs"]
    return [*terms, repr(community.scheme)]


def file_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """A file name for each name, which is safe and its own on any system."""
    stems = {name: _stem(str(name)) for name in names}
    # Windows and macOS take names that differ only in case, or in how an accent is coded, as one.
    uses = Counter(stem.casefold() for stem in stems.values())
    for name, stem in stems.items():
        if stem != str(name) or uses[stem.casefold()] > 1:
            stems[name] = f"{stem}~{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"
    return {name: f"{stem}.html" for name, stem in stems.items()}


def _stem(name: str) -> str:
    stem = re.sub(r"[^\w .-]|^[ .-]|[ .]$", "_", unicodedata.normalize("NFC", name))
    stem = stem.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
    return f"_{stem}" if not stem or _WINDOWS_DEVICES.fullmatch(stem) else stem


def _render(template: str, **values: Any) -> bytes:
    return _templates().get_template(f"{template}.html").render(values).encode(errors="replace")


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("coalgraph.billing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        money=lambda amount: f"{round(amount, 2) + 0.0:,.2f}".replace("-", "\N{MINUS SIGN}"),
        kwh=lambda amount: f"{amount:,.1f}",
        day=lambda day: f"{day.day} {day:%B %Y}",
    )
    return environment
