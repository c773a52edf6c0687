"""Checks that share no solving code with the engines: KKT, the design LP, truthfulness."""
