"""A pipeline network's nodes, arcs, routes and nominations. Nothing here knows of budgets."""
