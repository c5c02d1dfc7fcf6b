"""Money is exact, whatever the program that calls Northstar has done to Decimal."""

import decimal
from decimal import Decimal

import pytest

from northstar.allocation import money
from tests.fund import TERM, Fund

pytestmark = pytest.mark.fault(release="4b65684")


def test_amounts_keep_their_digits():
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
        assert money.in_units(Decimal("98765.4321")) == 987_654_321
        assert money.as_amount(-987_654_321) == Decimal("-98765.4321")
        spellings = ("0", "0.0000", "1E+3", "1200.50", "9999999999999.9999")
        assert [money.written(Decimal(each)) for each in spellings] == [
            *("0", "0", "1,000", "1,200.50", "9,999,999,999,999.9999")
        ]


@pytest.mark.slow
def test_a_funds_season_does_no_arithmetic_in_the_callers_context(tmp_path):
    fund = Fund(tmp_path)
    fund.edit("budget = 1000", "budget = 1050.09")  # which leaves a cent too little for E
    with decimal.localcontext(prec=1, traps=[decimal.Rounded, decimal.InvalidOperation]):
        assert fund.run_one().budget_left == Decimal("99.99")
        fund.do("finalize", TERM)
        fund.do("forget", "A")
        fund.tell(("B", "declined"))
        fund.correct("D", "asked = 251.25")
        fund.run_one("unchanged")
        assert "251.25" in fund.do("explain", "D")
        for command in ("verify", "status"):
            fund.do(command)
        fund.do("report", "--out", tmp_path / "report.html")
        fund.do("notices", "--out", tmp_path / "letters")
        assert "350" in fund.do("export", "--out", tmp_path / "out.csv")
    assert fund.having("offered") == ["D", "E"]
    left = fund.sql("SELECT DISTINCT budget_left FROM northstar.current_offer_totals")
    assert left == [(Decimal("299.99"),)]
