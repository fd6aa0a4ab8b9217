"""The troubles of real downloads: each is read rightly, or named."""

import io
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from tests.support.files import DAYS, LIMITS, PRICES, as_csv, as_xlsx, assert_is_the_series, read, rows_of, table_of
from volserve.app.files.choosing import choose_instruments
from volserve.app.files.containers import open_sheets
from volserve.app.files.extraction import Habits, extract
from volserve.app.files.schemas import FileOptions
from volserve.app.files.table_finding import choose_tables
from volserve.estimation.errors import InputError

ROWS = list(zip(DAYS, PRICES, strict=True))
# Summer time begins within them.
SPRING = [day + timedelta(weeks=14) for day in DAYS]


def codes(found):
    return [each.code for each in found.warnings]


def dated(stamps, **options):
    return read(as_csv([["Date", "Close"], *zip(stamps, PRICES, strict=False)]), **options)


def midnight(day, zone):
    return datetime.combine(day, time(), ZoneInfo(zone)).astimezone(UTC)


@pytest.mark.parametrize("write", [str, lambda moment: moment.replace(tzinfo=None), lambda m: int(m.timestamp())])
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Asia/Kolkata", "Australia/Sydney", "Pacific/Auckland"]
)
def test_local_midnights_written_in_utc(zone, write):
    found = dated(write(midnight(day, zone)) for day in SPRING)
    assert (found.timeline.labels.tolist(), codes(found)) == (list(map(str, SPRING)), ["dates_moved"])


@pytest.mark.parametrize(
    ("days", "clock"),
    [
        (DAYS, "21:00:00Z"),
        (DAYS, "23:59:59Z"),
        ([DAYS[0] + timedelta(k) for k in range(80)], "23:00:00Z"),
        ([day - timedelta(1) for day in DAYS], "15:00:00+03:00"),
        ([day - timedelta(1) for day in DAYS], "12:00:00Z"),
    ],
)
def test_closing_times_keep_their_date(days, clock):
    found = dated(f"{day}T{clock}" for day in days)
    assert (found.timeline.labels.tolist(), codes(found)) == (list(map(str, days)), [])


@pytest.mark.parametrize("late", [range(20, 41), range(21), range(60, 80)])
def test_days_that_begin_an_hour_early_for_some_weeks(late):
    days = [DAYS[0] + timedelta(k) for k in range(80)]
    starts = [datetime.combine(day, time()) - timedelta(hours=k in late) for k, day in enumerate(days)]
    found = dated(f"{start:%d.%m.%Y %H:%M:%S}.000 GMT+0200" for start in starts)
    assert found.timeline.labels.tolist() == list(map(str, days))


def test_bars_without_volume_do_not_hide_the_weekend():
    days = [DAYS[0] + timedelta(k) for k in range(80)]
    rows = [[f"{day - timedelta(1)} 22:00", 5.5, 100 * (day.weekday() < 5)] for day in days]
    assert read(as_csv([["Gmt time", "Close", "Volume"], *rows])).timeline.labels.tolist() == list(map(str, days))


def test_months_that_begin_at_another_zones_midnight():
    months = [date(2019 + k // 12, k % 12 + 1, 1) for k in range(30)]
    assert dated(midnight(each, "Europe/Paris") for each in months).timeline.labels.tolist() == list(map(str, months))


MONDAYS = [DAYS[0] + timedelta(weeks=k) for k in range(20)]
FIRSTS = [date(2019 + k // 12, k % 12 + 1, 1) for k in range(20)]


@pytest.mark.parametrize(
    ("bars", "live"),
    [(MONDAYS, "2020-03-17 20:41:00"), (MONDAYS, "2020-03-20"), (MONDAYS, "2020-03-16 15:02"), (FIRSTS, "2020-08-28")],
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_live_row_ends_its_week_or_month(bars, live, step):
    found = read(as_csv([["Date", "Close"], *list(zip([*bars, live], PRICES, strict=False))[::step]]))
    assert (found.timeline.labels.tolist(), codes(found)) == (list(map(str, bars)), ["live_row"])
    assert found.values.tolist() == [*PRICES[:19], PRICES[20]]


@pytest.mark.parametrize(("last", "expected"), [("2020-03-24", ["live_row"]), ("2020-03-26", [])])
def test_a_row_after_a_fridays_close_is_kept(last, expected):
    found = dated([*(day + timedelta(4) for day in MONDAYS), last])
    assert (found.values.tolist(), codes(found)) == (PRICES[:21], expected)


def test_a_few_rows_are_judged_by_the_frequency_of_their_series():
    stamps = ["2020-03-16", "2020-03-17"]
    assert dated(stamps, habits=Habits(periods_per_year=52)).values.tolist() == PRICES[1:2]
    assert dated(stamps, habits=Habits(periods_per_year=252)).values.tolist() == PRICES[:2]


@pytest.mark.parametrize(("clock", "count"), [("16:00", 70), ("09:30", 71)])
def test_a_quote_long_after_hourly_bars(clock, count):
    bars = [f"{day} {hour:02}:30" for day in DAYS[:10] for hour in range(9, 16)]
    assert dated([*bars, f"2020-03-02 {clock}"]).values.tolist() == PRICES[:count]


def seconds(day):
    return int(midnight(day, "UTC").timestamp())


@pytest.mark.parametrize("header", [[["unix", "close"]], []])
@pytest.mark.parametrize("units", [(1, 1000), (1000, 10**6), (1000, 1)])
@pytest.mark.parametrize("change", [1, 500, 998])
def test_epoch_times_that_change_their_unit(header, units, change):
    days = [DAYS[0] + timedelta(k) for k in range(1000)]
    rows = [[seconds(day) * units[k >= change], 5.5] for k, day in enumerate(days)]
    assert read(as_csv([*header, *rows[::-1]])).timeline.labels.tolist() == list(map(str, days))


def test_milliseconds_through_1970():
    days = [date(1969, 6, 1) + timedelta(k) for k in range(1000)]
    found = read(as_csv([["time", "close"], *([seconds(day) * 1000, 5.5] for day in days)]))
    assert found.timeline.labels.tolist() == list(map(str, days))


MONTHS = {
    "danish": "jan feb mar apr maj jun jul aug sep okt nov dec",
    "norwegian": "jan. feb. mars apr. mai juni juli aug. sep. okt. nov. des.",
    "polish": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    "turkish": "Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara",
    "russian": "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
}


@pytest.mark.parametrize("language", MONTHS)
def test_month_names(language):
    found = dated(f"15 {name} 2020" for name in MONTHS[language].split())
    assert found.timeline.labels.tolist() == [f"2020-{month:02}-15" for month in range(1, 13)]


@pytest.mark.parametrize("header", ["Tarih", "Päivä"])
@pytest.mark.parametrize("pattern", ["%-d.%m%Y", "%-d,%m%Y", "%-d%m%Y"])
def test_dates_that_a_spreadsheet_took_for_numbers(pattern, header):
    rows = [[day.strftime(pattern).rstrip("0" * ("." in pattern)), price] for day, price in ROWS[::-1]]
    assert_is_the_series(read(as_csv([[header, "Fiyat"], *rows], ";")))


def test_a_column_that_may_hold_unread_dates_is_named():
    found = read(as_csv([["Viikko", "Close"], *([2020.01 + k / 100, price] for k, price in enumerate(PRICES))]))
    assert "'Viikko'" in found.warnings[0].message


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "日期,开盘价,收盘价,成交量"),
        ("gbk", "交易日期,前收盘,收盘,涨跌幅"),
        ("big5", "日期,開盤價,收盤價,成交股數"),
        ("cp949", "일자,시가,현재가,거래량"),
        ("utf-8", "날짜,현재가,종가,등락률"),
        ("cp932", "日付,始値,終値,出来高"),
        ("cp1251", "Дата,Открытие,Цена,Объём"),
        ("cp1254", "Tarih,Önceki,Kapan\u0131ş,Hacim"),
        ("utf-8", "Date,Last,Close,Volume"),
        ("utf-8", "Date,Last Price,Close Price,Average Price"),
        ("utf-8", "Date,Last,Settle,Volume"),
    ],
)
def test_the_close_is_found(encoding, header):
    rows = [[day, price + 1, price, 7.5] for day, price in ROWS]
    assert_is_the_series(found := read(as_csv([header.split(","), *rows], encoding=encoding)))
    assert found.column == header.split(",")[2]


def test_a_close_that_is_the_previous_days_last_is_not_preferred():
    with pytest.raises(InputError, match="'Last', 'Close'"):
        read(as_csv([["Date", "Last", "Close"], *zip(DAYS, PRICES, [990.5, *PRICES], strict=False)]))


@pytest.mark.parametrize("pattern", ["%Y%m%d", "%Y-%m-%d"])
@pytest.mark.parametrize(
    "header", ["ann_date,end_date,nav", "Publication Date,NAV Date,XY", "公告日期,净值日期,单位净值"]
)
def test_an_announcement_does_not_date_a_value(header, pattern):
    rows = [[(day + timedelta(1)).strftime(pattern), day.strftime(pattern), price] for day, price in ROWS]
    assert_is_the_series(read(as_csv([header.split(","), *rows])))


def test_a_choice_between_two_columns_of_dates_is_told():
    rows = [["start_date", "end_date", "nav"], *([day - timedelta(6), day, price] for day, price in ROWS)]
    [warning] = table_of(as_csv(rows)).warnings
    assert (warning.code, "'end_date'" in warning.message) == ("date_column_assumed", True)
    assert_is_the_series(read(as_csv(rows), date_column="end_date"))


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("PERMNO,date,RET", {}, ("simple", "decimal", [])),
        ("permno,DlyCalDt,DlyRet", {}, ("simple", "decimal", [])),
        ("PERMNO,date,RET", {"return_type": "log"}, ("log", "decimal", [])),
        ("TICKER,date,RET", {}, (None, None, ["return_type_assumed"])),
        ("TICKER,date,Simple Return", {"unit": "decimal"}, ("simple", "decimal", [])),
        ("TICKER,date,Return", {}, (None, None, [])),
    ],
)
def test_simple_returns(header, options, expected):
    rows = [[90001, day, (-1) ** k * 0.0125] for k, day in enumerate(DAYS)]
    found = read(as_csv([header.split(","), *rows]), **options)
    assert (found.return_type, found.unit, codes(found)) == expected


def test_crsps_marks_for_a_missing_return():
    rows = [[90001, day, cell] for day, cell in zip(DAYS, ["C", 0.0125, "-66.0", -0.02, "B"], strict=False)]
    assert read(as_csv([["PERMNO", "date", "RET"], *rows])).values.tolist() == [0.0125, -0.02]


HEADS = {
    "titles": [["A US Equity", "", "", "B LN Equity", ""], ["Date", "PX_LAST", "", "Date", "PX_LAST"]],
    "titles above the values": [["", "A US Equity", "", "", "B LN Equity"], ["Dates", "Close", "", "Dates", "Close"]],
    "titles alone": [["A US Equity", "", "", "B LN Equity", ""]],
    "titles in the header": [["A US Equity", "PX_LAST", "", "B LN Equity", "PX_LAST"]],
    "headers": [["Date", "A US Equity", "", "Date.1", "B LN Equity"]],
}
LONG = [(day, 100.5 + k) for k, day in enumerate(np.busday_offset("2019-11-04", np.arange(600)).tolist())]
OTHERS = {"a holiday": LONG[:9] + LONG[10:], "a short history": LONG[-20:], "one other day": LONG.copy()}
OTHERS["one other day"][404] = (LONG[404][0] + timedelta(1), 7.5)


@pytest.mark.parametrize("write", [lambda day: f"{day:%m/%d/%Y}", lambda day: (day - date(1899, 12, 30)).days])
@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("head", HEADS)
def test_each_instrument_with_its_own_dates(head, other, write):
    rows = [[write(day), price, "", "", ""] for day, price in LONG]
    for row, (day, price) in zip(rows, OTHERS[other], strict=False):
        row[3:] = write(day), price
    options, found = FileOptions(), {}
    for table in choose_tables(open_sheets(as_csv([*HEADS[head], *rows]), options, LIMITS), options, LIMITS, None):
        [instrument] = choose_instruments(table, [], None)
        series = extract(table, instrument.column, Habits())
        found[instrument.name] = list(zip(map(date.fromisoformat, series.timeline.labels), series.values, strict=True))
    assert found == {"A US Equity": LONG, "B LN Equity": OTHERS[other]}


@pytest.mark.parametrize(
    ("frequency", "first"), [("D", "2020-01-01"), ("W-FRI", "2020-01-03"), ("M", "2020-01-01"), ("Q", "2020-01-01")]
)
def test_a_period_index(frequency, first):
    frame = pd.DataFrame({"Close": PRICES}, index=pd.period_range("2020-01-01", periods=80, freq=frequency))
    found = read(frame.to_parquet())
    assert (found.timeline.labels[0], found.values.tolist()) == (first, PRICES)


def test_an_xls_whose_directory_is_out_of_order():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for index, (day, price) in enumerate(rows_of(lambda day: day, float)):
        sheet.write(index, 0, day, style)
        sheet.write(index, 1, price)
    book.save(buffer)
    content = bytearray(buffer.getvalue())
    # An empty stream with a longer name becomes the workbook's left neighbour, where only a shorter one may be.
    entry, name = content.index("Workbook".encode("utf-16-le")), "Workbook2\0".encode("utf-16-le")
    content[entry + 68 : entry + 72] = (2).to_bytes(4, "little")
    content[entry + 128 : entry + 196] = name.ljust(64, b"\0") + bytes([len(name), 0, 2, 1])
    assert_is_the_series(read(bytes(content)))


def with_hidden(state="hidden", **sheets):
    book, buffer = openpyxl.load_workbook(io.BytesIO(as_xlsx(**sheets))), io.BytesIO()
    book["Data"].sheet_state = state
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(("state", "cover"), [("hidden", [["Report"]]), ("veryHidden", [["Version", 2], [2020, 1]])])
def test_a_hidden_sheet_is_read_if_no_other_has_data(state, cover):
    content = with_hidden(state, Cover=cover, Data=rows_of())
    assert_is_the_series(read(content))
    assert codes(table_of(content)) == ["hidden_sheet"]


def test_a_visible_table_goes_before_a_hidden_one():
    content = with_hidden(Today=rows_of()[:2], Data=rows_of())
    assert (read(content).values.tolist(), codes(table_of(content))) == (PRICES[:1], ["hidden_sheet"])
    assert_is_the_series(read(content, sheet="data"))


def with_formulas(first=0, saved=b"<v />"):
    rows = [[*row, row[1] if k < first else f"=B{k + 2}"] for k, row in enumerate(ROWS)]
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx(A=[["Date", "Close", "Adj Close"], *rows]))) as source,
        zipfile.ZipFile(buffer, "w") as archive,
    ):
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"<v></v>", b"<v />").replace(b"<v />", saved))
    return buffer.getvalue()


@pytest.mark.parametrize(("first", "saved"), [(0, b"<v />"), (0, b""), (0, b"<v>0</v>"), (78, b"<v></v>")])
def test_formulas_without_a_saved_value(first, saved):
    with pytest.raises(InputError, match=f"Row {first + 2} of column 'Adj Close' is a formula"):
        read(content := with_formulas(first, saved))
    assert_is_the_series(read(content, "Close"))


def test_formulas_with_a_saved_value():
    assert set(read(with_formulas(saved=b"<v>7.5</v>")).values) == {7.5}


@pytest.mark.parametrize("first", [0, 1, 79])
def test_dates_that_are_formulas(first):
    rows = [[day if k < first else f"=A{k + 1}+1", price] for k, (day, price) in enumerate(ROWS)]
    with pytest.raises(InputError, match="formula"):
        read(as_xlsx(A=[["Date", "Close"], *rows]))


def test_an_empty_adjusted_close_is_told():
    assert codes(read(as_csv([["Date", "Close", "Adj Close"], *([*row, ""] for row in ROWS)]))) == ["other_column"]
