"""A printed number against a derived one."""

from fractions import Fraction

from epicheck.formats.numbers import PrintedNumber

_SLACK = Fraction(1, 10**11)  # for the rounding of the derived float


def _fraction(number: object) -> Fraction:
    return Fraction(str(number))


def agrees_to_digits(printed: PrintedNumber, derived: float, step: Fraction | None = None) -> bool:
    """Whether the printed digits are the derived number's, rounded or cut off."""
    value, step, true = _fraction(printed.value), step or _fraction(printed.step), Fraction(derived)
    slack = abs(true) * _SLACK
    if value == 0:
        return abs(true) < step if step < 1 else true == 0
    is_cut_off = value * true > 0 and -slack <= abs(true) - abs(value) < step - slack
    return abs(true - value) <= step / 2 + slack or is_cut_off


def is_rounded(printed: PrintedNumber, derived: float) -> bool:
    true = Fraction(derived)
    return abs(true - _fraction(printed.value)) <= _fraction(printed.step) / 2 + abs(true) * _SLACK


def agrees_without_final_zeros(printed: PrintedNumber, derived: float) -> bool:
    """25000 may be 24970 to two digits."""
    if printed.step != 1 or printed.value == 0:
        return False
    digits = str(abs(printed.value))
    zeros = min(len(digits) - len(digits.rstrip("0")), len(digits) - 2)
    return zeros > 0 and agrees_to_digits(printed, derived, Fraction(10**zeros))
