"""One cell as a date: its parts, with the order of day, month and year left open where the cell leaves it so."""

import re
from typing import NamedTuple

from volserve.app.files.schemas import DateOrder
from volserve.app.files.sheets import Cell
from volserve.app.files.vocabulary import plain

# In English, German, French, Spanish, Italian, Portuguese, Dutch, Danish, Norwegian, Swedish, Polish, Turkish and
# Russian. Any start of three letters or more will do.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari styczen stycznia ocak январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty lutego subat февраль февраля",
    "march marz mrz maerz mars marzo marco maart mrt marts marzec marca марта",
    "april avril abril aprile kwiecien kwietnia nisan апрель апреля",
    "may mai mayo maggio maio mei maja mayis may\u0131s маи мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran июнь июня",
    "july juli juillet julio luglio julho lipiec lipca temmuz июль июля",
    "august aout agosto augustus augusti sierpien sierpnia agustos августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia eylul сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernika ekim октябрь октября",
    "november novembre noviembre novembro listopada kasim kas\u0131m ноябрь ноября",
    (
        "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia aralik aral\u0131k "
        "декабрь декабря"
    ),
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|\w+[td]ag|mittwoch|\w+di|dimanche|"
    r"st|nd|rd|th|er|den?|of|at|m|r|\u0433|[年月日火水木金土년월일]+"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "pst": -8, "pdt": -7, "cet": 1, "cest": 2, "jst": 9}
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_TIME = re.compile(
    r"(?:^|[ t_,@])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)? ?"
    r"(?P<half>[ap]\.?m\b\.?)? ?(?P<zone>[a-z]+(?:/[a-z_]+)*)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: (?P<year>\d{4}))?(?: ?[(\[][^()]*[)\]]| [a-z]{3,4})?$",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[ t_-](\d\d)(\d\d)(\d\d)?(z?))?", re.ASCII)
_QUARTER = re.compile(r"(\d{4})[-: ]?q([1-4])|q([1-4])[-/ ]?(\d{4})", re.ASCII)
# As pandas writes a week.
_SPAN = re.compile(r"\d{4}-\d\d-\d\d/(?=\d{4}-\d\d-\d\d$)", re.ASCII)
_TOKENS = re.compile(r"[0-9]+|[^\W\d]+")
_DATE_CHARACTERS = re.compile(r"[\w\-/., ()']+")


class DateParts(NamedTuple):
    # For each order that the spelling allows: the year as written, the month and the day. None stands for any order.
    readings: dict[DateOrder | None, tuple[int, int, int]]
    # As ISO 8601 writes it after the T, or empty.
    time: str = ""


def split_date(cell: Cell) -> DateParts | None:
    """None unless the text has a date's shape, which a plain number has not. The date need not exist."""
    if not isinstance(cell, str) or not 5 < len(cell) < 80:
        return None
    if iso := _ISO_DATE.fullmatch(cell, 11 if _SPAN.match(cell) else 0):
        return DateParts({None: (int(iso[1]), int(iso[2]), int(iso[3]))})
    text, time = cell.lower().removeprefix('="').strip("\"'"), ""
    if ":" in text and (clock := _TIME.search(text)):
        text, time = f"{text[: clock.start()]} {clock['year'] or ''}".strip(), _iso_time(clock)
    if (compact := _COMPACT.fullmatch(text)) and (time or compact[4]):
        time = time or f"{compact[4]}:{compact[5]}:{compact[6] or '00'}{compact[7].upper()}"
        return DateParts({None: (int(compact[1]), int(compact[2]), int(compact[3]))}, time)
    if quarter := _QUARTER.fullmatch(text):
        return DateParts({None: (int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]) - 2, 1)})
    readings = _readings(text) if _DATE_CHARACTERS.fullmatch(text) and text[0] not in "-(" else None
    return DateParts(readings, time) if readings else None


def is_month(word: str) -> bool:
    return plain(word) in _MONTHS


def read_time(cell: Cell) -> str | None:
    """A cell that holds a time of day alone."""
    clock = _TIME.match(cell.lower()) if isinstance(cell, str) else None
    return _iso_time(clock) if clock else None


def _iso_time(clock: re.Match[str]) -> str:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * clock["half"].startswith("p")
    time = f"{hour:02}:{clock['minute']}:{clock['second'] or '00'}.{clock['fraction'] or '0'}"
    if clock["sign"]:
        return f"{time}{clock['sign']}{int(clock['hours']):02}:{clock['minutes'] or '00'}"
    return f"{time}{_ZONES[clock['zone']]:+03}:00" if clock["zone"] in _ZONES else time


def _readings(text: str) -> dict[DateOrder | None, tuple[int, int, int]] | None:
    numbers, month, month_place = list[str](), None, 0
    for token in _TOKENS.findall(text):
        if token.isascii() and token.isdigit():
            numbers.append(token)
        elif month is None and (month := _MONTHS.get(token) or _MONTHS.get(plain(token))):
            month_place = len(numbers)
        elif not _FILLERS.fullmatch(token):
            return None
    # Y for a year in full, and n for a number that could be anything.
    shape = "".join({1: "n", 2: "n", 4: "Y"}.get(len(number), "?") for number in numbers)
    a, b, c = [*map(int, numbers), 0, 0, 0][:3]
    if month is None:
        if shape in ("Yn", "nY") and re.search(r"[-/m年]", text):
            return {None: (a, b, 1) if shape == "Yn" else (b, a, 1)}
        if shape == "Ynn" or (shape == "nnn" and "年" in text):
            return {None: (a, b, c)}
        if shape not in ("nnY", "nnn") or ("," in text and text[0].isdigit()):
            return None
        return {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if shape == "nnn" else {})  # type: ignore[return-value]
    if shape == "nn" and month_place == 1:
        return {"dmy": (b, month, a), "ymd": (a, month, b)}
    fixed = {"Y": (a, month, 1), "Yn": (a, month, b), "nY": (b, month, a), "nn": (b, month, a)}
    return {None: fixed[shape]} if shape in fixed else None
