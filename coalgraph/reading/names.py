"""What the names of a sheet, its file and its folder, and its title rows, say about a table."""

import re
from dataclasses import dataclass

import numpy as np

from .files.cells import clean, is_number
from .files.sheets import Sheet
from .files.sources import Source
from .readings import Stamps
from .request import Request
from .vocabulary import ELECTRICITY, HINTS, KIND_OF_ROW, OTHER_QUANTITY, PRICES, UNIT
from .words import has_register_code, key, meaning, words

# As part of a name, these more often tell of a download than of a flow of energy.
_DOWNLOAD_WORDS = frozenset({"export", "exported", "exports", "import", "imported", "imports"})
NO_NAME = re.compile(
    r"(sheet|tabelle|feuille|feuil|blad|hoja|foglio|planilha|part)\d*"
    r"|(meter|data|readings?|energy|export|download|report|values)+"
)
_SUBJECTS = OTHER_QUANTITY | PRICES | {"weather", "wetter", "meteo", "spot"}
_FOREIGN_UNITS = {"m3", "kvarh", "kvar", "varh", "kvah", "kva", "gj"}
_YEAR_OR_DATE = r"(\d\d?[-/.]){0,2}(19|20)\d\d([-/.]\d\d?){0,2}"


@dataclass(frozen=True)
class Context:
    """``is_doubtful``: the role comes from words, as in 'Solar Village', that may be a name."""

    role: str | None
    is_doubtful: bool
    unit: str | None
    is_register: bool
    overruled_unit: str | None = None


def context_of(sheet: Sheet, titles: list[str]) -> Context:
    """The nearest name that says a thing decides it. A folder counts if it says nothing else."""
    request, source = sheet.request, sheet.source
    ignored = _ignored(source, request)
    of_sheet = meaning(sheet.title, frozenset() if sheet.has_siblings else _DOWNLOAD_WORDS)
    of_file, of_folder = meaning(source.stem, ignored), meaning(source.path.parent.name, ignored)
    # A title with a figure, such as 'Contracted power (kW): 5.75', is about that figure.
    titles = [
        t
        for t in titles
        if not re.search(r"\d", re.sub(_YEAR_OR_DATE, "", t))
        or ("obis" in key(t) and has_register_code(t))
    ]
    # 'Export' may be the download, but not in 'Direction: export' or as the meaning of a code.
    is_stated = any(KIND_OF_ROW.intersection(words(t)[:1]) and meaning(t).role for t in titles)
    of_titles = meaning(" ".join(titles), frozenset() if is_stated else _DOWNLOAD_WORDS)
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
        of_titles.unit if yields_unit else None,
    )


def foreign_title(titles: list[str]) -> str | None:
    """A line such as 'Commodity: gas' or 'Unit: m3'."""
    for title in titles:
        said, found = meaning(title), words(title)
        if 2 <= len(found) <= 4 and found[0] in KIND_OF_ROW | UNIT and not said.unit:
            rest = set(found[1:])
            if rest & (HINTS["carrier"] | _FOREIGN_UNITS) and not rest & ELECTRICITY:
                return title
    return None


def is_foreign_name(name: str, sheet: Sheet) -> bool:
    """Whether a sheet or file is called 'gas' or 'prices', and no header says otherwise."""
    found = {word for word in words(name) if not word.isdigit()}
    said = meaning(" ".join(found))
    is_carrier = said.hint == "carrier" and not said.unknown
    if found & ELECTRICITY or not (is_carrier or (found & _SUBJECTS and said.unknown <= _SUBJECTS)):
        return False
    cells = [cell for row in sheet.head[:10] for cell in row[:50] if not is_number(cell)]
    if is_carrier:
        return not any(
            ELECTRICITY.intersection(words(cell)) or meaning(cell).role in ("generation", "export")
            for cell in cells
        )
    return not any((m.role or m.unit) and not m.is_other for m in map(meaning, cells))


def own_name(sheet: Sheet, stamps: Stamps, *, has_one_role: bool = False, header: str = "") -> str:
    """The member of a table that names none: its sheet, else its file, else its folder."""
    title = sheet.title if sheet.has_siblings and not NO_NAME.fullmatch(key(sheet.title)) else ""
    name = _stripped(title, stamps, frozenset() if has_one_role else None)
    return name or file_member(sheet.source, stamps, sheet.request, has_one_role, header)


def file_member(
    source: Source, stamps: Stamps, request: Request, has_one_role: bool = False, header: str = ""
) -> str:
    if source.piece and source.piece.member:
        return source.piece.member
    name = _stripped(source.stem, stamps, _ignored(source, request) if has_one_role else None)
    if len(request.file_names) > 1 and NO_NAME.fullmatch(key(name)):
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
