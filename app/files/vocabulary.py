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


# The day's last trade, which an official close or settlement outranks.
_LAST_TRADE = (
    "last|ltp|lastpric|zuletzt|letzter|dernier|ultimo|seneste|senaste|siste|simdi|现价|最新[价價]|現在値|현재가"
)
# The first that matches decides: "open price" is no close, and "close change" no price.
_FIELDS = {
    Field.AMOUNT: "volumen?|vol|tickvol|turnover|umsatz|trades|count|size|shares|open ?int(erest)?|spread|change|chg|"
    "dividends?|splits?|capital gains|market ?cap|hacim|wolumen|объем|出来高|売買高|前日比|"
    "成交(量|金?[额額]|股數)|[涨漲]跌[额幅]?|换手率|거래(량|대금)|(전일)?대비|등락[률율]|시가총액",
    Field.OTHER_QUOTE: "open(ing)?|high(est)?|low(est)?|bid|ask|prev(ious)?|vwap|eroffnung|erster|hoch|tief|ouverture|"
    "haut|bas|apertura|maximo|minimo|otwarcie|откр(ытие)?|始値|高値|安値|(开盘|開盤|最高|最低)[价價]?|[前昨]收盘?价?|"
    "시가|고가|저가",
    Field.RETURN: "(log|simple)? ?(returns?|rets?)|(dly|mth)ret|rendite|rendement|収益率|リターン|수익률",
    Field.ADJUSTED_CLOSE: "adj(usted)?(close)?|closeadj|bereinigt|調整後終値|終値調整値?|"
    "[前后]?复权(收盘价?|价|(单位)?净值)|수정[종주]가",
    Field.CLOSE: f"close|closing|{_LAST_TRADE}|clspric|settle(ment)?|schluss(kurs)?|cloture|cierre|chiusura|fechamento|"
    "slot(koers)?|zamkniecie|(slut|slutt|lukke|stangnings)kurs|kapan[i\u0131]s|закрытие|終値|收[盘盤][价價]?|종가",
    Field.PRICE: "prices?|px|mid|nav|rate|value|level|kurs|preis|cours|prix|precio|prezzo|preco|koers|pris|cena|fiyat|"
    "цена|курс|価格|株価|基準価額|价格|價格|(单位)?净值|淨值|가격|기준가격?",
}
_PATTERNS = {field: re.compile(rf"\b({words})\b") for field, words in _FIELDS.items()}
_QUALIFIERS = re.compile(rf"\b({CURRENCIES}|in|de|plus|daily|official|pct|percent|obs|\d)\b")
_DATES = re.compile(
    r".*\b(dates?|datetime|timestamp|time|period|datum|fecha|zeit|dato|tarih|tanggal|дата|日付|年月日|日時|"
    r"\w*(日期|时间|時間|일자)|날짜|기준일|거래일)\b.*|\w+date|day|month|data|tag|jour|unix|epoch"
)
# Dates on which a value was made known, paid or due, rather than struck.
_SIDE_DATES = re.compile(
    r"\b(ann|announce|publi|pub|release|filing|filed|update|modified|created|download|realtime|record|ex|pay|settle|"
    r"expir|maturity|delivery|inception|listing)(ment|d|ed|shed|sh|cation|able|y|ation)? ?(date|time|at|on|dt)\b|"
    r"\bdate (of )?(announce|publi|release|update)|公告|发布|更新|到期|공시"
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
_TICKER = re.compile(r"\^?(?=.*[A-Z])[A-Z\d]{1,8}([-./=:][A-Z\d]{1,6}){0,2}")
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


def names_side_dates(header: str) -> bool:
    return _SIDE_DATES.search(plain(header)) is not None


def names_last_trade(header: str) -> bool:
    """Nasdaq's "Close/Last" is a close."""
    words = [found[0] for found in _PATTERNS[Field.CLOSE].finditer(plain(header))]
    return bool(words) and all(re.fullmatch(_LAST_TRADE, word) for word in words)


def names_instruments(header: str) -> bool:
    return identifier_of(header) is not None


def identifier_of(header: str) -> Identifier | None:
    words = plain(header)
    return next((kind for kind, pattern in _IDENTIFIERS.items() if pattern.fullmatch(words)), None)


def looks_like_ticker(text: str) -> bool:
    return _TICKER.fullmatch(text) is not None or is_bloomberg_key(text)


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
