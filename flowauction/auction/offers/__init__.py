"""Offers: working them out from a forecast, and laying them out for a sale."""
