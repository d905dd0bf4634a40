"""The words that logs use for units, losses and flags."""

import re

MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
UNIT_CHOICES = ", ".join(MS_PER_UNIT)
# These are for send times only: in the name of a delay column, "min" means minimum.
MS_PER_TIME_UNIT = MS_PER_UNIT | {"min": 60_000.0, "h": 3_600_000.0, "d": 86_400_000.0}
TIME_UNIT_CHOICES = ", ".join(MS_PER_TIME_UNIT)
_LONG_UNITS = {"min": "min mins minute minutes", "h": "h hr hrs hour hours", "d": "d days"}

MOST_LABELS = 30  # a column with more distinct values holds measurements or text, not statuses or names

# Whole cells, in lower case.
LOSS = {"lost", "loss", "timeout", "timedout", "timed out", "request timed out", "unreachable"}
LOSS |= {"drop", "dropped", "fail", "failed", "failure", "error", "down", "offline"}
BLANK = {"", "-", "--", "–", "—", "*", "?", "nan", "inf", "na", "n/a", "#n/a", "null", "none"}
NO_VALUE = LOSS | BLANK
DELIVERY = {"ok", "success", "successful", "succeeded", "delivered", "received", "reply", "pass", "passed"}
DELIVERY |= {"up", "online", "alive", "reachable", "connected", "good", "slow", "late", "no error"}
YES = {"1", "1.0", "1,0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja", "oui"}
NO = {"0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux", "nein", "non"}


def _spellings(texts: str, *code_pages: str) -> list[str]:
    """Each |-separated text, plus how it looks if saved in these code pages and read as Windows-1252."""
    garbled = (
        text.encode(page).decode("cp1252", "replace") for text in texts.split("|") for page in code_pages
    )
    return [spelling.replace("\xa0", " ") for spelling in (*texts.split("|"), *garbled)]


UNIT_SPELLINGS = {
    spelling.lower(): unit
    for unit, spellings in {
        "s": ["s", "sec", "secs", "second", "seconds"],
        "ms": [
            *("ms", "msec", "msecs", "milli", "millis", "millisecond", "milliseconds", "毫秒", "ミリ秒"),
            *_spellings("мс|мсек", "cp866", "cp1251"),
        ],
        "us": ["us", "µs", "μs", "usec", "usecs", "µsec", "μsec", "micros", "microsecond", "microseconds"],
        "ns": ["ns", "nsec", "nsecs", "nanos", "nanosecond", "nanoseconds"],
    }.items()
    for spelling in spellings
}

# Fragments of error messages. Those in Latin letters avoid accents, which depend on the code page.
_LOSS_PHRASES = [
    *("timed out", "timedout", "no answer", "no reply", "no response", "unreachable", "no route to host"),
    *("exceeded", "expired", "general failure", "transmit failed", "filtered", "host is down"),
    *("berschreitung", "nicht erreichbar", "allgemeiner fehler"),  # German
    *("attente de la demande", "impossible de joindre", "faillance g"),  # French
    *("tiempo de espera", "inaccesible", "error general"),  # Spanish
    *("richiesta scaduta", "non raggiungibile", "errore generale"),  # Italian
    *("esgotado o tempo", "inacess", "falha geral"),  # Portuguese
    *("time-out", "niet bereikbaar"),  # Dutch
    *("limit czasu", "jest nieosi"),  # Polish
    *_spellings("интервал ожидания|недоступ", "cp866", "cp1251"),
    *_spellings("请求超时|无法访问|一般故障", "gbk"),
    *_spellings("タイムアウト|到達できません", "cp932"),
    *_spellings("요청 시간이 만료", "cp949"),
]
# "timeout=2" and "timeout: 2 s" are settings, not losses.
LOSS_PHRASE = re.compile(
    "|".join([r"timeout(?!\s?=|:? \d+ ?m?s\b)", *map(re.escape, _LOSS_PHRASES)]), re.IGNORECASE
)


def unit_named(text: str) -> str | None:
    """Return the key of `MS_PER_UNIT` that `text` spells, if any."""
    return UNIT_SPELLINGS.get(text.strip(" ()[]").lower())


def time_unit_named(text: str) -> str | None:
    word = text.strip(" ()[]").lower()
    return unit_named(text) or next(
        (unit for unit, words in _LONG_UNITS.items() if word in words.split()), None
    )


def to_float(text: str) -> float:
    """Parse a number that may have a decimal comma."""
    return float(text.replace(",", "."))


def wording(line: str) -> str:
    """The line with every number replaced by 0, so that lines from one template compare equal."""
    return re.sub(r"\d+(?:[.,]\d+)*", "0", line.strip())
