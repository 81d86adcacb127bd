"""Meter files to a plan, and from there to MeterData."""
