"""A delay log, and the link that it describes."""
