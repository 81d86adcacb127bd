"""Ordinary tables: a plan is drawn up for each, and one step carries it out."""
