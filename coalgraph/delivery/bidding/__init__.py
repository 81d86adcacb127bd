"""Bids by block, a lead time ahead, and their settlement."""
