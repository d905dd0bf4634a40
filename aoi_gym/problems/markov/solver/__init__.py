"""The optimum on a Markov link. docs/markov.md gives the equations."""
