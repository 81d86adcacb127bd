"""What the names of a sheet, its file and its folder, and its title rows, say about a table."""

import re
from dataclasses import dataclass, replace

import numpy as np

from .._errors import CoalgraphError
from .files.cells import clean
from .files.sheets import Sheet
from .files.sources import Source
from .readings import Readings, Stamps
from .request import Request
from .words import key, meaning, words

# As part of a name, these more often tell of a download than of a flow of energy.
_DOWNLOAD_WORDS = frozenset({"export", "exported", "exports", "import", "imported", "imports"})
_NO_NAME = re.compile(
    r"(sheet|tabelle|feuille|feuil|blad|hoja|foglio|planilha|part)\d*"
    r"|(meter|data|readings?|energy|export|download|report|values)+"
)
_YEAR_OR_DATE = r"(\d\d?[-/.]){0,2}(19|20)\d\d([-/.]\d\d?){0,2}"
_KIND_OF_ROLE = {"import": "load", "export": "generation"}
_ASK_FOR_ROLE = (
    "Pass values='load', values='generation', values='net_load' (positive when drawing from the "
    "grid) or values='surplus' (positive when feeding in)."
)


@dataclass(frozen=True)
class Context:
    """``is_doubtful``: the role comes from words, as in 'Solar Village', that may be a name."""

    role: str | None
    is_doubtful: bool
    unit: str | None
    is_register: bool

    def applied(self, readings: Readings, request: Request) -> Readings:
        """Fill in what the header left open."""
        role = readings.kind or self.role or request.values
        if role == "net":
            role = _sign(request.values, self.role)
        elif role is None:
            _refuse_unlike_load(readings)
            role = "load"
            text = (
                "Nothing says what the values are: taken for load. Else pass values='generation'."
            )
            request.note("taken for load", text, readings.members)
        elif not readings.kind and role != request.values:
            if self.is_doubtful and not all(map(_rests_often, readings.values)):
                raise CoalgraphError(
                    f"Its name or title suggests PV, but its values do not. {_ASK_FOR_ROLE}"
                )
            request.note("", f"Took values for {role}, as a name or title says.", readings.members)
        if self.unit and not readings.unit and not request.unit:
            text = f"Took values to be in {self.unit}, as a name or title says."
            request.note("", text, readings.members)
        return replace(
            readings,
            kind=_KIND_OF_ROLE.get(role, role),
            unit=readings.unit or self.unit,
            cumulative=readings.cumulative or self.is_register or None,
        )


def context_of(sheet: Sheet, titles: list[str]) -> Context:
    """The nearest name that says a thing decides it. A folder counts if it says nothing else."""
    request, source = sheet.request, sheet.source
    ignored = _ignored(source, request)
    of_sheet = meaning(sheet.title, frozenset() if sheet.has_siblings else _DOWNLOAD_WORDS)
    of_file, of_folder = meaning(source.stem, ignored), meaning(source.path.parent.name, ignored)
    # A title with a figure, such as 'Contracted power (kW): 5.75', is about that figure.
    titles = [t for t in titles if not re.search(r"\d", re.sub(_YEAR_OR_DATE, "", t))]
    of_titles = meaning(" ".join(titles), _DOWNLOAD_WORDS)
    # An argument overrules the names only if it cannot be meant for another table.
    is_alone = len(request.file_names) == 1 and not sheet.has_siblings
    names = [of_sheet, of_file] + ([] if of_folder.name else [of_folder])
    of_role = next((m for m in names if m.role), of_titles)
    of_unit = next((m for m in names if m.unit), of_titles)
    is_doubtful = of_role.role == "generation" and (
        of_role is of_titles
        or bool(of_role.name and "solar" in words(f"{sheet.title} {source.stem}"))
    )
    yields_role = request.values and (is_alone or is_doubtful or of_role is of_titles)
    yields_unit = request.unit and (is_alone or of_unit is of_titles)
    return Context(
        request.values if yields_role else of_role.role,
        is_doubtful,
        None if yields_unit else of_unit.unit,
        of_sheet.is_register or of_file.is_register,
    )


def own_name(sheet: Sheet, stamps: Stamps, *, has_one_role: bool = False, header: str = "") -> str:
    """The member of a table that names none: its sheet, else its file, else its folder."""
    title = sheet.title if sheet.has_siblings and not _NO_NAME.fullmatch(key(sheet.title)) else ""
    name = _stripped(title, stamps, frozenset() if has_one_role else None)
    return name or file_member(sheet.source, stamps, sheet.request, has_one_role, header)


def file_member(
    source: Source, stamps: Stamps, request: Request, has_one_role: bool = False, header: str = ""
) -> str:
    name = _stripped(source.stem, stamps, _ignored(source, request) if has_one_role else None)
    if len(request.file_names) > 1 and _NO_NAME.fullmatch(key(name)):
        name = ""
    # The folder of a Parquet partition is named as in member=mill.
    folder = re.sub(r"^\w+=", "", source.path.parent.name)
    return name or header or folder or source.stem


def _stripped(text: str, stamps: Stamps, ignored: frozenset[str] | None) -> str:
    """Give the parts of a member's data, such as mill_load and mill_2024-01, the same name.

    Words of role and unit go too, but for the ``ignored``, unless that is None.
    """
    text = clean(text)
    if ignored is not None and ((said := meaning(text, ignored)).role or said.unit):
        text = said.name
    span = np.array([stamps.seconds.min(), stamps.seconds.max()]).astype("datetime64[s]")
    first, last = (int(year) for year in np.datetime_as_string(span, "Y"))
    years = "|".join(map(str, range(first, last + 1)))
    dates = rf"(?<![^\W_])({years})([-_.]?(0[1-9]|1[0-2])([-_.]?[0-3]\d)?)?(?![^\W_])"
    undated = re.sub(dates, "", text)
    return text if undated == text or text.isdigit() else undated.strip(" _-.")


def _ignored(source: Source, request: Request) -> frozenset[str]:
    """'Export' names a flow only where another file is named 'import'."""
    own = words(f"{source.path.parent.name} {source.stem}")
    is_flow = _DOWNLOAD_WORDS.intersection(own) and request.has_import_and_export
    return frozenset() if is_flow else _DOWNLOAD_WORDS


def _sign(*roles: str | None) -> str:
    for role in roles:
        if role in ("net_load", "surplus"):
            return role
    raise CoalgraphError(
        "The sign of its net values is not clear. Pass values='net_load' if they are positive "
        "when a member draws from the grid, or values='surplus' if they are positive when it "
        "feeds in."
    )


def _rests_often(values: np.ndarray) -> bool:
    """Whether a series is next to nothing for a good part of the time, as PV is at night."""
    known = values[~np.isnan(values)]
    return not len(known) or bool(np.mean(known <= 0.002 * known.max()) > 0.3)


def _refuse_unlike_load(readings: Readings) -> None:
    for member, values in zip(readings.members, readings.values, strict=True):
        is_solar = len(values) >= 24 and 0.3 < np.mean(values == 0) < 1
        if is_solar or (values < 0).any():
            raise CoalgraphError(
                f"Nothing says what the values are, and those of {member!r} are "
                f"{'often zero' if is_solar else 'partly negative'}. {_ASK_FOR_ROLE} If the "
                "columns are flows of one member, pass columns='load:NAME,generation:NAME'."
            )
