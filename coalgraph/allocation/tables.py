"""Whether a table of all coalitions is within reach, in time and in memory."""

from .._memory import fits_in_memory
from ..games.evaluation import table_within
from ..games.game import Game


def table_bytes(game: Game, working_copies: float = 0) -> float:
    """What the table and the copies that a rule works on take. One that costs no time is there."""
    is_new = game.estimated_seconds("table") > 0
    return (is_new + working_copies) * 8 * 2.0 ** len(game.players)


def table_fits(game: Game, seconds: float, working_copies: float = 0) -> bool:
    return table_within(game, seconds) and fits_in_memory(table_bytes(game, working_copies))
