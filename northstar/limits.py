"""The largest inputs that Northstar takes. Anything larger is refused before work begins."""

MAX_ROWS = 20_000_000
MAX_FEATURES = 100
MAX_PROTECTED = 12
MAX_CATEGORIES = 500
MAX_COHORTS = 2_000

MAX_FILE_BYTES = 2 * 2**30
MAX_WORKBOOK_BYTES = 2**30  # unpacked
MAX_FILE_COLUMNS = 2_000

# Beyond this, the difference of two values could overflow.
MAX_MAGNITUDE = 1e300


MAX_RULES = 50  # of eligibility
# Each rounding or division within another repeats it, to allow for its noise.
MAX_EXPRESSION_LENGTH = 200_000
MAX_TIE_BREAKS = 20
MAX_CHOICES = 100  # for one person
MAX_RESERVES = 12  # in one cohort; the time to fill them doubles with each
# A cost is read as a double, which holds four decimals exactly up to here.
MAX_COST = 10**11
MAX_BUDGET = 10**13
