"""How a result shows itself in a notebook."""

from html import escape
from typing import Any

MOST_ROWS = 40
"""A longer table shows only its first and last rows."""


def html(title: str, *tables: Any) -> str:
    """A line of text, and some tables below it. Users' text stays text in all of them."""
    import pandas as pd

    shown = [pd.DataFrame(table).to_html(max_rows=MOST_ROWS, escape=True) for table in tables]
    return "\n".join([f"<p>{escape(title.strip('<>'))}</p>", *shown])
