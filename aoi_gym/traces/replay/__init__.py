"""Policies played on a delay log, and advice on whether to wait there."""
