"""Dates and times as instruments write them, by the customs of the computer's country."""

import re

import numpy as np

from ...._advice import option
from ...._checks import flag, warn
from ..source import clock_time

NO_TIME = np.datetime64("NaT", "ns")

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?): ?(\d\d?)(?:: ?(\d\d?)(?:[.,](\d{1,9})(?![\d:/.-]))?)?"
    r"(?:\s?([ap])\.? ?m\b\.?)?(?: ?(?:z\b|\(?(?:gmt|utc)?[+-]\d\d?:\d\d\)?(?!:)))?",
    re.ASCII,
)
_DATE = re.compile(
    rf"(?<!\d)(?:(\d{{1,4}})([-/.]) ?(\d\d?)\2 ?(\d{{1,4}})"
    rf"|(\d\d?)(?:st|nd|rd|th)?[-/. ]{{0,2}}({_MONTH})[-/., ]{{0,2}}(\d{{4}}|\d\d)"
    rf"|({_MONTH})[-/. ]{{1,2}}(\d\d?)(?:st|nd|rd|th)?[-/, ]{{1,4}}(\d{{4}}|\d\d)"
    r"|((?:19|20)\d\d)(\d\d)(\d\d))(?!\d)",
    re.ASCII,
)
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}  # where year, month and day stand


def checked_dayfirst(dayfirst: bool | None) -> bool | None:
    return None if dayfirst is None else flag("dayfirst", dayfirst)


def times_in(
    text: str, dayfirst: bool | None = None, custom: str | None = None
) -> list[np.datetime64]:
    """Return each date in the text, the first with the first time of day, and so on.

    `custom` is the order that the format prescribes for dates with slashes, such as "mdy". Where
    neither it, `dayfirst` nor the dates settle the order, they are NaT, with a warning.
    """
    text = text[:400].lower().replace("\xa0", " ").replace("\u202f", " ")
    clocks = [_since_midnight(found) for found in _CLOCK.finditer(text)]
    dates = list(_DATE.finditer(_CLOCK.sub(" ", text)))
    readings = [_readings(found, custom) for found in dates]
    # One computer wrote them all, so a date that can be read in only one way speaks for the rest.
    shown = {order for one in readings if len(one) == 1 for order in one}
    asked = {None: None, True: "dmy", False: "mdy"}[dayfirst]
    times = []
    for rank, (found, possible) in enumerate(zip(dates, readings, strict=True)):
        usual = {"/": custom, ".": "dmy"}.get(found[2], custom if custom == "ymd" else None)
        preferred = [asked, *(shown if len(shown) == 1 else ()), usual]
        order = next((order for order in preferred if order in possible), None)
        days = {possible[order]} if order else set(possible.values())
        if len(days) > 1:
            # With no file name, Python says it once for a whole folder.
            warn(
                f"The date {found[0]} may have the day or the month first, so the time is left "
                "empty. Pass " + option("dayfirst", True) + " or " + option("dayfirst", False) + "."
            )
        day = days.pop() if len(days) == 1 else NO_TIME
        times.append(day + clocks[min(rank, len(clocks) - 1)] if clocks else day)
    return times


def last_time(text: str, dayfirst: bool | None = None, custom: str | None = None) -> np.datetime64:
    return [NO_TIME, *times_in(text, dayfirst, custom)][-1]


def time_since(epoch: str, seconds: float) -> np.datetime64:
    """Return the time `seconds` after `epoch`, or NaT if it is 0 (unset) or out of range."""
    if not 0 < seconds < 1e11:
        return NO_TIME
    time = np.datetime64(epoch, "s") + np.timedelta64(int(seconds), "s")
    return time.astype("M8[ns]") if 1900 < time.item().year < 2200 else NO_TIME


def _since_midnight(clock: re.Match[str]) -> np.timedelta64:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if clock[5] and hour <= 12:
        hour = hour % 12 + (12 if clock[5] == "p" else 0)
    if hour > 23 or minute > 59 or second > 60:
        return np.timedelta64("NaT", "ns")
    fraction = int((clock[4] or "").ljust(9, "0"))
    return np.timedelta64((3600 * hour + 60 * minute + second) * 10**9 + fraction, "ns")


def _readings(date: re.Match[str], custom: str | None) -> dict[str, np.datetime64]:
    """Return the days that a date can stand for, by the order of its parts."""
    if date[1]:
        parts, orders = date.group(1, 3, 4), dict(_ORDERS)
        if len(date[1]) < 4 and custom != "ymd":
            del orders["ymd"]
    elif date[11]:
        parts, orders = date.group(11, 12, 13), {"plain": _ORDERS["ymd"]}
    else:
        year, month, day = date.group(7, 6, 5) if date[5] else date.group(10, 8, 9)
        parts, orders = (year, str(_MONTHS.index(month[:3]) + 1), day), {"plain": _ORDERS["ymd"]}
    days = {}
    for order, places in orders.items():
        year, month, day = (parts[place] for place in places)
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 60 else 2000
            days[order] = clock_time(century + int(year), int(month), int(day), 0, 0, 0)
    return {order: day for order, day in days.items() if not np.isnat(day)}
