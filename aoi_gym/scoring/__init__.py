"""The gap between a policy and the optimum."""
