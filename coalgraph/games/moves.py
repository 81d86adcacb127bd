"""What a game offers to the search for a partition."""


class Moves:
    """A game's own way to move players between coalitions."""
