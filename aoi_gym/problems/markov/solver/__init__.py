"""The optimum on a Markov link. docs/theory/markov.md gives the equations."""
