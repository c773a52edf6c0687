"""Nodes, arcs, routes and nominations. No budgets."""
