"""Cooperative games. They know nothing of energy."""
