"""What a game offers to the search for coalitions that object to a split."""


class Climber:
    """A game's own way to climb towards coalitions of higher excess."""
