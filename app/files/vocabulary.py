"""What headers mean, in the languages of the larger markets."""

import re
import unicodedata
from enum import IntEnum

CURRENCIES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|cnh|rmb|hkd|sgd|inr|krw|sek|nok|dkk|pln|czk|huf|try|rub|brl|mxn|zar|twd|"
    "thb|idr|ils|usdt"
)


class Field(IntEnum):
    """The first three are taken as a series' prices, in this order."""

    ADJUSTED_CLOSE = 1
    CLOSE = 2
    PRICE = 3
    RETURN = 4
    OTHER_QUOTE = 5
    AMOUNT = 6


# The first that matches decides: "open price" is no close, and "close change" no price.
_FIELDS = {
    Field.AMOUNT: "volumen?|vol|tickvol|turnover|umsatz|trades|count|size|shares|open ?int(erest)?|spread|change|chg|"
    "dividends?|splits?|capital gains|market ?cap|出来高|売買高|前日比|成交量",
    Field.OTHER_QUOTE: "open(ing)?|high(est)?|low(est)?|bid|ask|prev(ious)?|vwap|eroffnung|erster|hoch|tief|ouverture|"
    "haut|bas|apertura|maximo|minimo|始値|高値|安値|开盘价?|最高价?|最低价?",
    Field.RETURN: "(log|simple)? ?(returns?|rets?)|rendite|rendement|収益率|リターン",
    Field.ADJUSTED_CLOSE: "adj(usted)?(close)?|closeadj|bereinigt|調整後終値|終値調整値?",
    Field.CLOSE: "close|closing|last|settle(ment)?|schluss(kurs)?|zuletzt|letzter|cloture|dernier|cierre|ultimo|"
    "chiusura|fechamento|slot(koers)?|zamkniecie|終値|收盘价?|종가",
    Field.PRICE: "prices?|px|mid|nav|rate|value|level|kurs|preis|cours|prix|precio|prezzo|preco|koers|"
    "価格|株価|基準価額",
}
_PATTERNS = {field: re.compile(rf"\b({words})\b") for field, words in _FIELDS.items()}
_QUALIFIERS = re.compile(rf"\b({CURRENCIES}|in|de|plus|daily|official|pct|percent|obs|\d)\b")
_DATES = re.compile(
    r".*\b(dates?|datetime|timestamp|time|period|datum|fecha|zeit|日付|年月日|日時|日期|时间|날짜)\b.*|"
    r"\w+date|day|month|data|tag|jour|unix|epoch"
)
_TOTALS = re.compile(r"((sub|grand) ?)?(total|sum|summe|average|mean|min|max|合計)\b.*")


def plain(text: str) -> str:
    """Words alone, without case or accents."""
    return re.sub(r"[\W_]+", " ", without_accents(text[:300].casefold())).strip()


def without_accents(text: str) -> str:
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))


def field_of(header: str) -> tuple[Field | None, str]:
    """What the header names, and its other words, which may name an instrument."""
    words = plain(re.sub(r"\([^'()]*\)|\[[^\[\]]*\]", " ", header[:300]))
    field = next((field for field, pattern in _PATTERNS.items() if pattern.search(words)), None)
    for pattern in _PATTERNS.values():
        words = pattern.sub(" ", words)
    return field, " ".join(words.split()) if _QUALIFIERS.sub("", words).strip() else ""


def names_dates(header: str) -> bool:
    return len(header) < 40 and _DATES.fullmatch(plain(header)) is not None


def names_instruments(header: str) -> bool:
    return plain(header) in ("ticker", "symbol", "instrument", "security", "name", "isin", "ric", "code", "asset")


def names_a_total(text: str) -> bool:
    return _TOTALS.fullmatch(plain(text)) is not None
