"""The Gymnasium shells around any kind of problem, single and vector."""
