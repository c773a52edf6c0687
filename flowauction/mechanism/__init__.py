"""The paper: priors, ironing, budgets, feasible allocations and payments. No gas."""
