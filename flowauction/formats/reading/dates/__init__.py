"""Dates, periods and times of day as people and their programs write them."""
