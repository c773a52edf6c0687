"""The feasible allocations, as a list of named constraints. A file for each kind. No gas."""
