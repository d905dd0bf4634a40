"""A link with memory: its delays and loss follow a Markov chain."""
