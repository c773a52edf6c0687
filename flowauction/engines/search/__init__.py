"""The search over discrete choices: one branch and bound, above either relaxation."""
