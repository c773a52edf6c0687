"""The paper: priors, ironing, budgets, ties and payments. No gas."""
