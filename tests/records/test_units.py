import pytest

from seatrial.records.errors import InputError
from seatrial.records.units import to_si


@pytest.mark.parametrize(
    ("spellings", "dimension", "size"),
    [
        (["m", "M", " metres ", "meter"], "length", 1),
        (["cm", "Centimeters"], "length", 0.01),
        (["mm", "millimetre"], "length", 0.001),
        (["ft", "feet"], "length", 0.3048),
        (["m/s", "m s-1", "m s⁻¹", "m.s^-1", "m/sec", "meters per second"], "velocity", 1),
        (["cm/s", "cm s-1", "cm_s"], "velocity", 0.01),
        (["knots"], "velocity", 0.514444),
        (["Pa", "pascals", "N/m²"], "pressure", 1),
        (["dbar", "decibars", "dBar"], "pressure", 1e4),
        (["hPa", "mbar", "millibar"], "pressure", 100),
        (["psi", "PSIA"], "pressure", 6894.757),
    ],
)
def test_usual_spellings(spellings, dimension, size):
    assert [to_si(each, dimension) for each in spellings] == pytest.approx(
        [size] * len(spellings), rel=1e-6
    )


@pytest.mark.parametrize("units", ["furlong", "dbar", "m/s", "ms", ""])
def test_other_units_are_refused_with_the_choices(units):
    with pytest.raises(InputError, match="m, dm, cm, mm, ft, in"):
        to_si(units, "length")
