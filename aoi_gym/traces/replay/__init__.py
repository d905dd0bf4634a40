"""Replay policies on a delay log, and advise whether to wait on that link."""
