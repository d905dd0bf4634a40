"""Read delay logs, and replay them as links."""
