"""Frozen, validated data: networks, priors, requests, scenarios."""
