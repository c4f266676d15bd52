"""The words that label a total, as patterns that Python and DuckDB read alike."""

import re
from functools import lru_cache

from cisql.sources.text._cells import COPY, unmarked

TOTAL = (
    "(?:grand|sub|sous|eind|tussen|del)?[- ]?(?:totale?s?|totaux|totali|totalt|totais|totaal)"
    "|total g[eé]n[eé]ral|grand (?:average|mean|count)|(?-i:[Ss]um)|[a-zä]*summ[ae]|gesamt|insgesamt"
    "|(?:gesamt|zwischen|teil|end)ergebnis|i alt|yhteensä|kokku|kopā|iš viso|razem|ogółem|łącznie|celkem"
    "|součet|spolu|összesen|végösszeg|ukupno|skupaj|toplam|jumlah|tổng cộng|σύνολο|итого|всего|сумма|разом"
    "|всього|усього|общо|укупно|المجموع|الإجمالي|סה.כ|कुल|รวม|∑|(?-i:Σ)|[小合总總総集][计計]|汇总|합계|총계|소계"
)
# These are also names and categories. Codes in capitals, such as ALL and TOT, are not among them.
MAYBE_TOTAL = "(?-i:All|SUM)|overall|ergebnis|somme|somma|soma|suma"
MEAN = "average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|m[eé]dia|gemiddelde|średnia|среднее|平均"
STATISTIC = f"{MEAN}|min|max|minimum|maximum|median|count|anzahl|sd|std|stdev|std dev|variance"
ANY = f"{TOTAL}|{MAYBE_TOTAL}|{STATISTIC}"

_AROUND = f" \t\u00a0.:*=()_{COPY}-"


def alone(words: str) -> str:
    return f"(?i)^[{_AROUND}]*(?:{words})[{_AROUND}]*$"


def in_label(words: str) -> str:
    """At its start or at its end."""
    return f"(?i)^[{_AROUND}]*(?:{words})(?:[{_AROUND}]|$)|[{_AROUND}](?:{words})[{_AROUND}]*$"


def bare(label: str) -> str:
    """Without its punctuation, or a remark in brackets."""
    return unmarked(label).lstrip(_AROUND).partition("(")[0].strip(_AROUND)


@lru_cache(1 << 12)
def beside(words: str, label: str) -> str | None:
    """What else a label says, if it has one of the words: North for North Total, and nothing for Total."""
    rest, count = re.subn(in_label(words), "", bare(label), count=1)
    if re.match(alone(words), bare(label)):
        return ""
    return bare(rest).casefold() if count else None
