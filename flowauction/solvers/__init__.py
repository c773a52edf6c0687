"""Numerical tools that know nothing of auctions or of gas."""
