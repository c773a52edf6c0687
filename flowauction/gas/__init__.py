"""The physics of gas: units, pipe capacities, pressure on trees, and steady states on meshes."""
