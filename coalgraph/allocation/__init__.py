"""The rules that split a game's value, and their stability."""
