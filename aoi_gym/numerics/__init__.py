"""Quadrature, atoms, tables and roots. Nothing here knows of age."""
