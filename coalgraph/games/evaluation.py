"""What the rules ask of a game: its answers checked, and work of hours refused beforehand."""

import time
from functools import partial

import numpy as np

from .._errors import CoalgraphError, Message, listing, use
from .._memory import fits_in_memory, refuse_memory
from .._progress import Progress
from .coalitions import (
    MAX_TABLE_PLAYERS,
    Players,
    check_empty,
    check_numbers,
    check_players,
    check_table,
)
from .game import Game, run_road, values_of

# By the game's own estimates: "auto" enumerates up to the first, and nothing runs past the second.
QUICK_SECONDS = 10.0
MAX_SECONDS = 3600.0

_MIN_TIMED = 4096  # Fewer coalitions than this are not worth a trial run.


def players_of(game: Game) -> Players:
    if not isinstance(game, Game):
        raise CoalgraphError(
            f"game must be a Game; got a {type(game).__name__}. Wrap values in a TableGame, or a "
            "function in a FunctionGame."
        )
    if not hasattr(game, "players"):
        raise CoalgraphError(f"{type(game).__name__} must set players, a tuple of names.")
    return check_players(game.players)


def total_of(game: Game) -> float:
    """The value of all players together, once the empty coalition is known to be worth 0."""
    ends = np.repeat([[False], [True]], len(game.players), axis=1)
    empty, total = values_of(game, ends)
    check_empty(empty, abs(total))
    return float(total)


def neighbour_values(game: Game, members: np.ndarray) -> np.ndarray:
    """For each player, the value of the coalition after that player has joined or left it."""
    n, step = len(members), 1024
    flipped = (members ^ np.eye(min(step, n - at), n, at, dtype=bool) for at in range(0, n, step))
    return np.concatenate([values_of(game, rows) for rows in flipped])


def contributions_of(game: Game, orders: np.ndarray) -> np.ndarray:
    """Call ``game.marginal_contributions`` in short spells, between which Ctrl-C is heard."""
    step = max(1, int(0.25 / max(game.estimated_seconds("order"), 1e-9)))
    spells = (orders[start : start + step] for start in range(0, len(orders), step))
    return np.concatenate(
        [
            check_amounts(game, "marginal_contributions", game.marginal_contributions(s), len(s))
            for s in spells
        ]
    )


def core_shares_of(game: Game) -> np.ndarray | None:
    shares = game.core_shares()
    return None if shares is None else check_amounts(game, "core_shares", shares)


def check_amounts(game: Game, method: str, amounts: object, *rows: int) -> np.ndarray:
    """Require that one of the game's methods gave a finite amount for each player."""
    source = f"The result of {type(game).__name__}.{method}"
    amounts = check_numbers(source, amounts, (*rows, len(game.players)))
    finite = np.isfinite(np.atleast_2d(amounts)).all(axis=0)
    if not finite.all():
        names = [name for name, good in zip(game.players, finite, strict=True) if not good]
        raise CoalgraphError(f"{source} must be finite, and is not for {listing(names)}.")
    return amounts


def table_within(game: Game, seconds: float) -> bool:
    return len(game.players) <= MAX_TABLE_PLAYERS and game.estimated_seconds("table") <= seconds


def table_bytes(game: Game, working_copies: float = 0) -> float:
    """What the table and the copies that a rule works on take. One that costs no time is there."""
    is_new = game.estimated_seconds("table") > 0
    return (is_new + working_copies) * 8 * 2.0 ** len(game.players)


def table_fits(game: Game, seconds: float, working_copies: float = 0) -> bool:
    return table_within(game, seconds) and fits_in_memory(table_bytes(game, working_copies))


def table_of(
    game: Game,
    task: str,
    instead: str,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    working_copies: float = 0,
) -> np.ndarray:
    """Return the game's checked table, or refuse the ``task`` and say what to use ``instead``.

    ``working_copies`` is the memory that the task takes besides, counted in tables.
    """
    players = players_of(game)
    n = len(players)
    if n > MAX_TABLE_PLAYERS:
        raise CoalgraphError(
            f"{task} needs the values of all 2**{n} coalitions of {n} players, and the limit is "
            f"{MAX_TABLE_PLAYERS} players. ",
            instead,
        )
    work = f"{task}, with its {2**n:,} coalitions,"
    refuse_memory(table_bytes(game, working_copies), work, instead)
    instead = Message(
        instead,
        " To wait for it all the same, pass ",
        use("TableGame(game.table(), game.players)"),
        ".",
    )
    refuse_hours(game.estimated_seconds("table"), work, instead, n_jobs)
    trial = partial(refuse_slow_values, game, 2**n, work, instead, n_jobs)
    table = run_road(game.table, n_jobs=n_jobs, progress=progress, before_enumerating=trial)
    return check_table(players, table)


def refuse_hours(seconds: float, work: str, instead: str, n_jobs: int | None = 1) -> None:
    if hours := hours_over_limit(seconds, n_jobs):
        raise CoalgraphError(work, f" would take about {hours:,.1f} hours. ", instead)


def hours_over_limit(seconds: float, n_jobs: int | None) -> float:
    """How many hours the workers would take, if that is too long to start on, and else 0."""
    if seconds > MAX_SECONDS and n_jobs != 1:
        import joblib

        seconds /= joblib.effective_n_jobs(n_jobs)
    return seconds / 3600 if seconds > MAX_SECONDS else 0.0


def refuse_slow_values(
    game: Game, n_coalitions: int, work: str, instead: str, n_jobs: int | None = 1
) -> None:
    """Time a few coalitions, since a user's game seldom says how slow it is.

    This only ever refuses work; no result depends on the clock. Batches grow until they look quick
    enough, so that neither a first call's set-up nor a fixed cost per call is held against a game.
    """
    if n_coalitions < _MIN_TIMED:
        return
    rng = np.random.default_rng(0)
    seconds = np.inf
    for attempt, size in enumerate((1, 4, 32, 256, 1024)):
        start = time.perf_counter()
        values_of(game, rng.random((size, len(game.players))) < 0.5)
        elapsed = time.perf_counter() - start
        seconds = min(seconds, elapsed / size * n_coalitions)
        if seconds <= MAX_SECONDS or (attempt and elapsed > 0.25):
            break
    cause = (
        f"A value takes about {seconds / n_coalitions:.1g} s, more than the game says: correct its "
        "estimated_seconds, or a FunctionGame's seconds_per_call."
    )
    refuse_hours(seconds, work, Message(cause, " ", instead), n_jobs)
