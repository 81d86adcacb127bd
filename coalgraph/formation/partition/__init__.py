"""The best partition of any game's players, within limits on who may join whom."""
