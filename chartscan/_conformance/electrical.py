"""§3 to §7, from the user's readings."""

from chartscan._conformance.model import Check, Clause
from chartscan._conformance.readings import Readings
from chartscan._core.results import Measurement
from chartscan._limits.model import Limit
from chartscan._limits.verdicts import compare
from chartscan._report.wording import limit_text


def electrical_clauses(readings: Readings) -> list[Clause]:
    def one(key: str, title: str, unit: str, limit: Limit) -> Check:
        return _check(key, title, getattr(readings, key), unit, limit)

    def span(key: str, title: str, unit: str, least: float, most: float) -> tuple[Check, Check]:
        """The monitor must work over the whole of a range."""
        low, high = sorted(getattr(readings, key) or ()) or (None, None)
        return (
            _check(f"{key}.lowest", f"{title}, lowest", low, unit, Limit(max=least)),
            _check(f"{key}.highest", f"{title}, highest", high, unit, Limit(min=most)),
        )

    video = (
        one("least_input_v", "Least input that works", "V p-p", Limit(max=0.3)),
        *span("sync_percent", "Share of sync", "%", 20, 40),
    )
    sync: tuple[Check, ...] = span("external_sync_v", "Sync level", "V", 1.0, 4.5)
    if readings.external_sync_v is False:
        note = "the monitor has no such input, and need not"
        sync = (Check("external_sync_v", "Sync level", "not_applicable", note=note),)
    impedance = (
        one("termination_ohms", "Terminated", "Ω", Limit(71.25, 78.75)),
        one("bridging_ohms", "Bridging", "Ω", Limit(min=20_000)),
        one("return_loss_db", "Return loss", "dB", Limit(min=28)),
    )
    mains = (
        *span("mains_v", "Mains voltage", "V", 99, 121),
        *span("mains_hz", "Mains frequency", "Hz", 59, 61),
    )
    return [
        Clause(3, "Input level", video),
        Clause(4, "Polarity", (_polarity(readings.black_negative),)),
        Clause(5, "External sync", sync),
        Clause(6, "Termination", impedance),
        Clause(7, "Mains", mains),
    ]


def _check(key: str, title: str, value: float | None, unit: str, limit: Limit) -> Check:
    wanted = limit_text(key, limit)
    if value is None:
        return Check(key, title, "not_tested", None, limit, "", f"{wanted} {unit}", _asked(key))
    found = Measurement(value, unit)
    return Check(key, title, compare(found, limit), found, limit, f"{value:g} {unit}", wanted)


def _polarity(is_negative: bool | None) -> Check:
    key, title, limit = "black_negative", "Black and sync negative", Limit(min=1)
    if is_negative is None:
        return Check(key, title, "not_tested", None, limit, "", "yes", _asked(key))
    found = Measurement(int(is_negative), "")
    return Check(key, title, compare(found, limit), found, limit, ("no", "yes")[is_negative], "yes")


def _asked(key: str) -> str:
    return f"needs {key.split('.')[0]} in --readings"
