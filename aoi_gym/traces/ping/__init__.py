"""The output of `ping`: `lines` parses each line, `runs` groups them, and `reader` builds the trace."""
