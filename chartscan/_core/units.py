"""Units of luminance."""

from chartscan._core.errors import InputError

CANDELA_PER_FOOT_LAMBERT = 3.426

_UNITS = {
    "cd/m2": 1.0,
    "cd/m²": 1.0,
    "nit": 1.0,
    "nits": 1.0,
    "fl": CANDELA_PER_FOOT_LAMBERT,
}
# cd/m². From a photometer's floor to far above any screen.
_LUMINANCES = (0.01, 100_000)


def candela_per_m2(reading: float, unit: str) -> float:
    factor = _UNITS.get(unit.strip().lower())
    if factor is None:
        raise InputError(f"There is no unit of luminance {unit!r}. Choose cd/m2 or fL.")
    if not _LUMINANCES[0] <= reading * factor <= _LUMINANCES[1]:
        raise InputError(
            "A luminance must be from {} to {} cd/m², not {:g}.".format(
                *_LUMINANCES, reading * factor
            )
        )
    return reading * factor
