"""Gas physics: units, pipe capacity, pressure, nominations."""
