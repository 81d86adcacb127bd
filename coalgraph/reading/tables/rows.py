"""Plan the columns that say whose a row is, what it holds and in which unit."""

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, listing, use
from ...meters.table_plan import LabelPlan
from ...meters.zones import DAY
from .. import vocabulary as known
from ..files.cells import is_number, is_summary
from ..words import Meaning, is_member_name, key, label_spelled, meaning, unit_of_label, words
from .draft import GIVEN, Draft
from .evidence import is_sunny, sum_among, take_turns
from .header import is_time_name
from .members import family_of
from .shapes import VALUE
from .timing import Timing, wall_clock

_MOST_ROWS = 200_000
_MOST_LABELS = 10_000
# A table that pandas melted has the names of its members under these.
_OF_ANY_SERIES = {"variable", "series", "entity", "metric", "measurement", "category", "tag"}


class Repeats:
    """The rows that share a stamp, and what tells them apart. Of a large table, its first days."""

    def __init__(self, timing: Timing) -> None:
        seconds = timing.stamps.seconds
        is_large = len(seconds) > _MOST_ROWS
        self.rows = (
            np.flatnonzero(seconds <= seconds.min() + 2 * DAY)
            if is_large
            else np.arange(len(seconds))
        )
        self.keys = pd.factorize(seconds[self.rows])[0]
        if timing.lengths is not None:
            self.keys = self._with(pd.factorize(timing.lengths[self.rows])[0])

    def remain(self) -> bool:
        return bool(len(self.keys) > 1.1 * (self.keys.max() + 1))

    def are_parted_by(self, labels: pd.Categorical) -> bool:
        """Whether the labels tell apart rows with one stamp, as a repeated hour alone would not."""
        n_pairs = self._with(labels.codes[self.rows]).max() + 1
        return len(labels.categories) < len(labels) and n_pairs > 1.1 * (self.keys.max() + 1)

    def part_by(self, labels: pd.Categorical) -> None:
        self.keys = self._with(labels.codes[self.rows])

    def _with(self, codes: np.ndarray) -> np.ndarray:
        return pd.factorize(self.keys * (int(codes.max()) + 1) + codes)[0]


def plan_rows(draft: Draft, timing: Timing) -> set[int]:
    """Returns the columns of labels that tell apart rows with one stamp and member."""
    table, columns = draft.table, draft.columns
    if "member" in draft.named:
        for column in draft.having("member"):
            columns[column].settle("ignore", "another column names the member")
        columns[draft.named["member"][0]].settle("member", GIVEN)
    free = [c for c in draft.having(None) if not any(c in named for named in draft.named.values())]
    free = [column for column in free if table.names[column] != VALUE]
    texts = [column for column in free if table.holds_words(column)]
    asked = {text.casefold() for texts in draft.request.labels.values() for text in texts}
    for column in draft.named.get("label", ()):
        columns[column].settle("label", GIVEN)
    for column in texts:
        labels = table.labels(column).categories
        if _are_units(draft.part.headers[column], labels):
            columns[column].settle("unit", "it holds units")
        elif asked and asked.intersection(label.casefold() for label in labels):
            columns[column].settle("label", GIVEN)
        elif _are_telling(draft.part.headers[column], labels):
            columns[column].settle("label", "it says what each row holds")
    repeats = Repeats(timing)
    if not draft.having("member"):
        _plan_member(draft, [c for c in free if columns[c].role is None], texts, repeats)
    for column in draft.having("member"):
        repeats.part_by(table.members(column))
        if not columns[column].is_given and not draft.named.keys() & {"member", "label"}:
            _join_tariffs(draft, column, timing)
    parting = set()
    for column in sorted(draft.having("label"), key=lambda c: -n_flows(table.labels(c).categories)):
        if column not in draft.labels:
            draft.add_labels(column)
        if repeats.are_parted_by(table.labels(column)):
            parting.add(column)
            repeats.part_by(table.labels(column))
    for column in draft.having("unit"):
        repeats.part_by(table.labels(column))
    for column in sorted(free, key=lambda column: column not in texts):
        if columns[column].role is None and repeats.remain() and len(free) <= 50:
            _plan_parting(draft, column, column in texts, repeats, timing)
            if columns[column].role == "label":
                draft.add_labels(column)
                parting.add(column)
    for column in texts:
        if columns[column].role is None:
            said, labels = columns[column].said, table.labels(column).categories
            if said.unit and not said.is_other and (len(labels) > 4 or len(texts) == len(free)):
                table.numbers([column])  # Text under 'load_kwh' is no remark: refuse it.
            columns[column].settle("ignore", "it holds text")
    return parting


def n_flows(labels: pd.Index) -> float:
    """How well some labels tell of flows: a word that is not known counts a little against."""
    said = [meaning(label) for label in labels]
    return len({m.role or m.hint for m in said if _is_flow(m)}) - any(m.unknown for m in said) / 2


def is_foreign(said: Meaning) -> bool:
    return said.is_other or said.hint in ("carrier", "extreme")


def _is_quantity(label: str) -> bool:
    said = meaning(label)
    is_carrier = said.hint == "carrier" and not said.unknown
    return is_carrier or bool(known.OTHER_QUANTITY.intersection(words(label)))


def _is_flow(said: Meaning) -> bool:
    return bool(said.role) or said.hint in ("delivered", "received", "self", "storage")


def _is_kind_name(header: str) -> bool:
    found = set(words(header))
    plain = meaning(header).unknown <= known.KIND_OF_ROW | known.IDENTIFIER | {"id", "name"}
    return bool(found & known.KIND_OF_ROW) and plain


def _are_units(header: str, labels: pd.Index) -> bool:
    if len(labels) > 12:
        return False
    spelled = [label for label in labels if key(label)]
    if known.UNIT.intersection(words(header)) and any(map(unit_of_label, spelled)):
        return True
    is_unit = [unit_of_label(t) or key(t) in known.OTHER_UNITS - {"eur"} for t in spelled]
    is_long_enough = known.UNIT.intersection(words(header)) or any(
        len(t) > 2 or t in ("Wh", "kW") for t in spelled
    )
    return all(is_unit) and any(len(key(t)) > 1 for t in spelled) and bool(is_long_enough)


def _are_telling(header: str, labels: pd.Index) -> bool:
    if len(labels) > _MOST_LABELS or (meaning(header).is_other and not _is_kind_name(header)):
        return False
    if not meaning(labels[0]).role and len(labels) > 50:
        return False
    said = [meaning(label_spelled(header, label)) for label in labels if label]
    if _is_kind_name(header):
        is_strict = not _OF_ANY_SERIES.intersection(words(header))
        if any(
            (_is_flow(m) or is_foreign(m) or m.unit) and (is_strict or not m.unknown) for m in said
        ):
            return True
    if all(m.role for m in said):
        # 'mill load' and 'mill pv' are flows, where 'PV 1' and 'PV 2' are members.
        has_twins = len({m.unknown for m in said}) < len(said)
        return has_twins or not any(m.unknown for m in said) or _is_kind_name(header)
    has_hints = len(said) > 1 and all(_is_flow(m) for m in said)
    is_telling = has_hints or any(m.role or m.hint == "carrier" for m in said)
    return is_telling and not any(m.unknown for m in said) and not is_member_name(header)


def _plan_member(draft: Draft, free: list[int], texts: list[int], repeats: Repeats) -> None:
    table, found = draft.table, {}
    for column in free:
        header = draft.part.headers[column]
        if is_member_name(header):
            labels = table.labels(column)
            # A lone name under a rarer header says no more than the name of the file does.
            is_rare = not known.MEMBER.intersection(words(header)) and len(labels.categories) == 1
            is_named = _names_members(labels, column in texts, repeats)
            if (is_named and not (is_rare and column in texts)) or _is_sorted_into(draft, labels):
                found[column] = labels
    varying = {
        c: labels
        for c, labels in found.items()
        if len(labels.categories.drop("", errors="ignore")) > 1
    }
    if len(varying) < len(found):
        # A supply point keeps its name when its meter is replaced.
        varying = {
            c: labels
            for c, labels in varying.items()
            if "serial" not in words(table.names[c]) or repeats.are_parted_by(labels)
        }
    if len(varying) > 1 and len({labels.codes.tobytes() for labels in varying.values()}) > 1:
        names = [table.names[column] for column in varying]
        raise CoalgraphError(
            f"Any of the columns {listing(names)} may name the member. Say which, as in ",
            draft.use_columns(member=names[0]),
            ".",
        )
    steady = sorted(found, key=lambda column: len(found[column].categories) > 2)
    for number, column in enumerate(dict.fromkeys([*varying, *steady])):
        if number:
            draft.columns[column].settle("ignore", "another column names the member")
        else:
            draft.columns[column].settle("member", "its header")


def _join_tariffs(draft: Draft, column: int, timing: Timing) -> None:
    """'Anna - Peak' and 'Anna - Off-Peak' are labels of one member, if their rows take turns."""
    names = draft.table.labels(column)
    families = pd.Index(
        family_of(name, known.TARIFFS.intersection(words(name))) for name in names.categories
    )
    if families.is_unique or "" in families or len(families) > _MOST_LABELS:
        return
    rows = pd.DataFrame({"name": names.codes, "at": timing.stamps.seconds}).drop_duplicates()
    if rows.assign(name=pd.factorize(families)[0][rows["name"]]).duplicated().any():
        return
    draft.columns[column].settle("label", "it names the member and the tariff")
    for entry, family in zip(draft.add_labels(column), families, strict=True):
        if entry.role is None:
            entry.settle("ignore" if is_summary(family) else "values", "its words")
            entry.member = family if (families == family).sum() > 1 else entry.name


def _is_sorted_into(draft: Draft, labels: pd.Categorical) -> bool:
    """A piece of a long table may hold the end of one numbered member and the start of the next."""
    piece, names = draft.sheet.source.piece, labels.categories
    if not piece or piece.member or any(is_number(n) and not n.isdigit() for n in names):
        return False
    is_in_runs = np.count_nonzero(np.diff(labels.codes)) < len(names) <= len(labels) / 2 + 0.5
    return bool(is_in_runs) and any(not entry.said.name for entry in draft.columns)


def _names_members(labels: pd.Categorical, is_text: bool, repeats: Repeats) -> bool:
    """Under a header such as 'Home' or 'ID' there may also be readings, or row numbers."""
    names = [name for name in labels.categories if name]
    if not names or len(names) == len(labels) > 1:
        return False
    if is_text:
        return True
    if any(is_number(name) and not name.isdigit() for name in names):
        return False
    if len(names) == 1 or min(map(len, names)) > 6:
        return len(names[0]) > 3 and len(names) <= len(labels) / 2 + 0.5
    return repeats.are_parted_by(labels)


def _plan_parting(
    draft: Draft, column: int, is_text: bool, repeats: Repeats, timing: Timing
) -> None:
    """A column that tells apart rows with one stamp names their members, or their channels."""
    entry, header = draft.columns[column], draft.part.headers[column]
    if is_time_name(header) or (not is_text and (entry.said.role or entry.said.unit)):
        return
    labels = draft.table.labels(column)
    names = labels.categories
    is_code = len(names) <= len(labels) / 2 and all(name.isdigit() for name in names)
    if not (is_text or is_code) or not repeats.are_parted_by(labels):
        return
    are_parts = len(names) <= 12 and all(meaning(n).parts and not meaning(n).unknown for n in names)
    if entry.said.is_other and not are_parts:
        return
    is_kind = _is_kind_name(header) and (
        bool(draft.labels) or not _OF_ANY_SERIES.intersection(words(header))
    )
    # Members are not called 'Voltage' or 'Gas'.
    is_kind |= is_text and len(names) <= 50 and any(map(_is_quantity, names))
    if is_kind or draft.having("member") or (are_parts and not all(n[-1].isdigit() for n in names)):
        if not (is_text or is_kind) or len(names) > _MOST_LABELS:
            return
        entry.settle("label", "it tells apart rows with one stamp")
    elif (not is_text and len(names[0]) < 6) or _may_be_flows(draft, column, timing):
        raise CoalgraphError(
            f"Column {entry.name!r} tells apart rows with one stamp, by {listing(names, 4)}. If ",
            "these are members, pass ",
            draft.use_columns(member=entry.name),
            ". If they are flows of one member, pass ",
            draft.use_columns(label=entry.name),
            " and ",
            use(labels="load:LABEL,generation:LABEL"),
            ".",
        )
    else:
        entry.settle("member", "it tells apart rows with one stamp")
        draft.request.note("guessed", f"Took column {entry.name!r} for the names of the members.")
    repeats.part_by(labels)


def plan_total_member(draft: Draft, timing: Timing, values: np.ndarray) -> None:
    """Keep what the user says of single members, and ask about one that sums all the others."""
    column, request = draft.having("member")[0], draft.request
    header, members = draft.columns[column].name, draft.table.members(column)
    told = {row.label: row for row in draft.given.labels if row.column == header}
    asked = {text.casefold(): role for role, texts in request.labels.items() for text in texts}
    for name in members.categories if asked else ():
        if role := asked.get(name.casefold()):
            told[name] = LabelPlan(header, name, role, why=GIVEN)
            request.found_labels.add(name.casefold())
    draft.of_members = list(told.values())
    if told or draft.labels or not 2 < len(members.categories) <= _MOST_LABELS:
        return
    rows = np.flatnonzero(timing.stamps.seconds <= timing.stamps.seconds.min() + 2 * DAY)
    _, series = by_label(values[rows], members[rows], timing.stamps.seconds[rows])
    found = sum_among(list(series))
    if found and not is_summary(name := members.categories[found[0]]):
        raise CoalgraphError(
            f"The rows of {name!r} are the sum of other members'. Leave them out with ",
            use(labels=f"ignore:{name}"),
            ", or keep them with ",
            use(labels=f"values:{name}"),
            ".",
        )


def _may_be_flows(draft: Draft, column: int, timing: Timing) -> bool:
    """Two or three series, of which one follows the sun or which take turns, are one meter's."""
    table, labels = draft.table, draft.table.labels(column)
    numbers = [
        c for c in draft.having(None, "values", "load") if c != column and not table.holds_words(c)
    ]
    flows = {draft.columns[c].said.role for c in numbers} - {None}
    if len(labels.categories) > 3 or len(flows) > 1 or draft.labels or "generation" in flows:
        return False
    for values in table.rows_of_numbers(numbers, is_trial=True):
        wall, series = by_label(values, labels, wall_clock(timing.stamps))
        sunny = {is_sunny(row, wall) for row in series}
        if sunny >= {True, False} or take_turns(list(series)):
            return True
    return False


def by_label(
    values: np.ndarray, labels: pd.Categorical, wall: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first stamps, and the values at them with a row per label."""
    stamps, places = np.unique(wall, return_inverse=True)
    stamps = stamps[: 10 * _MOST_ROWS // len(labels.categories)]
    rows = places < len(stamps)
    series = np.full((len(labels.categories), len(stamps)), np.nan)
    series[labels.codes[rows], places[rows]] = values[rows]
    return stamps, series
