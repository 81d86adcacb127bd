"""MeterData: frames, their checks, quality and filling."""
