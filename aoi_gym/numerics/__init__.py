"""General numerical tools: quadrature, weighted points and look-up tables."""
