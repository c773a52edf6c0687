"""What each input and output means: GasLib, requests, priors, scenarios, results."""
