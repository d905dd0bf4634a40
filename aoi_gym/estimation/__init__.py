"""A Gauss-Markov source and the Kalman filter that tracks it across the link."""
