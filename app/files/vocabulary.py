"""What headers mean, in the languages of the larger markets."""

import re
import unicodedata
from enum import Enum, IntEnum, auto
from typing import Literal

EventKind = Literal["split", "distribution", "roll"]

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


class Identifier(Enum):
    """A kind of column that names instruments."""

    COMMON = auto()
    VENDORS = auto()
    # It outlasts a change of name or ticker.
    PERMANENT = auto()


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
_IDENTIFIERS = {
    Identifier.COMMON: re.compile("ticker|symbol|instrument|security|name|isin|ric|code|asset"),
    Identifier.VENDORS: re.compile(
        r"(ts|stock|security|sec|fund|scheme|wind) ?(code|id|symbol|ticker)|ticker ?(symbol|code)|trading ?symbol|tic|"
        r"cusip|sedol|figi|wkn|gvkey|stkcd|тикер|sembol|(股票|证券|證券|基金)?(代码|代碼|代號)|(銘柄)?コード|종목코드"
    ),
    Identifier.PERMANENT: re.compile("l?permno"),
}
_EVENTS: dict[EventKind, str] = {
    "split": "(stock ?)?splits?( ?(ratio|coefficient|factor))?",
    "distribution": "(ex |cash )?(dividend(s|e|en)?|distributions?)( ?(amount|per share|paid))?|div ?(cash|amt)|"
    "((short|long) term )?cap(ital)? ?gains?( distributions?)?",
    "roll": "(front |active |futures )?contract( ?(month|code|name|symbol|id))?|"
    "(expiry|expiration)( ?(date|dt|month))?|delivery ?month|kontrakt|限月|合约(代码)?",
}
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
    return identifier_of(header) is not None


def identifier_of(header: str) -> Identifier | None:
    words = plain(header)
    return next((kind for kind, pattern in _IDENTIFIERS.items() if pattern.fullmatch(words)), None)


def looks_like_ticker(text: str) -> bool:
    return re.fullmatch(r"\^?(?=.*[A-Z])[A-Z\d]{1,8}([-./=:][A-Z\d]{1,6}){0,2}", text) is not None or is_bloomberg_key(
        text
    )


def is_bloomberg_key(text: str) -> bool:
    return re.fullmatch(r"[A-Z\d/.]+( [A-Z]{1,2})? (Equity|Index|Curncy|Comdty|Govt|Corp)", text) is not None


def event_of(header: str) -> tuple[EventKind | None, str]:
    """The events that the header names, and its other words."""
    # Alpha Vantage numbers its fields.
    words = re.sub(r"^\d ", "", plain(re.sub(r"\([^()]*\)", " ", header[:300])))
    for kind, pattern in _EVENTS.items():
        if found := re.search(rf"^({pattern})$|^({pattern}) | ({pattern})$", words):
            return kind, words[: found.start()] + words[found.end() :]
    return None, ""


def names_a_total(text: str) -> bool:
    return _TOTALS.fullmatch(plain(text)) is not None
