"""Amounts of money as whole numbers of units, so that they add up exactly.

All arithmetic on a Decimal belongs here. Its operators round as the caller's context says, and a
program that uses Northstar may have set that to a few digits.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from northstar.arrays import Flags, Floats, Ints

DECIMALS = 4
_UNITS: int = 10**DECIMALS


def units_of(amounts: Floats) -> Ints:
    """Return amounts that have at most four decimals, in units."""
    units: Ints = np.rint(amounts * _UNITS).astype(np.int64)
    return units


def is_too_fine(amounts: Floats) -> Flags:
    """Mark the amounts with more than four decimals. The noise in 0.1 + 0.2 does not count."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = amounts * _UNITS
        is_fine: Flags = abs(scaled - np.rint(scaled)) > np.maximum(1e-6, 4e-16 * abs(scaled))
    return is_fine


def in_units(amount: Decimal) -> int:
    """Return an amount in units, to the nearest."""
    return round(Fraction(amount) * _UNITS)


def as_amount(units: int) -> Decimal:
    return Decimal(f"{int(units)}e-{DECIMALS}")


def total(amounts: Iterable[Decimal]) -> Decimal:
    return as_amount(sum(map(in_units, amounts)))


def difference(amount: Decimal, taken: Decimal) -> Decimal:
    return as_amount(in_units(amount) - in_units(taken))


def plain(amount: Decimal) -> str:
    """Write an amount as a policy would, the same for all its spellings."""
    return f"{as_amount(in_units(amount)):f}".rstrip("0").removesuffix(".")


def written(amount: Decimal) -> str:
    """Write an amount for people: 1,200 or 1,200.50."""
    decimals = len(plain(amount).partition(".")[2])
    return f"{amount:,.{max(decimals, 2) if decimals else 0}f}"
