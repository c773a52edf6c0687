"""Where the halves meet: a scenario becomes a setting, and its clearing an outcome."""
