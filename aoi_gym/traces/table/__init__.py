"""Delay logs in CSV and other delimited tables. Start at `reader`."""
