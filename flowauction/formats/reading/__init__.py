"""How to read any table, XML or TOML file, whatever it means."""
