"""Auction and Outcome: budgets, engine, payments, verification; expectations."""
