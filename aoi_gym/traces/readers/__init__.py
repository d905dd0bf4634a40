"""A reader for each format of delay log."""
