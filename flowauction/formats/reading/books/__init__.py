"""Workbooks of every kind, read as their sheets show them."""
