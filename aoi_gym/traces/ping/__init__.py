"""The output of `ping`: `lines` parses it, `hosts` and `runs` group it, and `reader` builds the trace."""
