"""The words that stand in table cells in place of numbers, in lower case."""

LOSS = {"lost", "loss", "timeout", "timedout", "timed out", "request timed out", "unreachable"}
LOSS |= {"drop", "dropped", "fail", "failed", "failure", "error"}
NO_VALUE = LOSS | {"", "-", "--", "–", "—", "*", "?", "nan", "inf", "na", "n/a", "#n/a", "null", "none"}
DELIVERY = {"ok", "success", "delivered", "received", "reply"}
YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja", "oui"}
NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "nein", "non"}
