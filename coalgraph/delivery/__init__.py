"""Once teams exist: their promises over time, and what they earn."""
