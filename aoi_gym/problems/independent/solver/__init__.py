"""The exact optimum and the advantage function. Deterministic: no random numbers are drawn."""
