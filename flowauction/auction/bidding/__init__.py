"""Bidders who shade their bids: the game that they play, and its approximate equilibrium."""
