"""Warnings that the `sql` of a feature, a rule or a reserve may not do what was meant."""

from northstar.warning_kinds.kind import kind

MATCHES_NOTHING = kind(
    "matches_nothing",
    "an expression looks for a word that no application has",
    'No application matches {words} in the sql of "{rule}". If some should, see the values in '
    "`northstar check`: = and IN need the whole value, spelt alike.",
)
NOTHING_AS_ANSWER = kind(
    "nothing_as_answer",
    "an expression takes `None` or a dash for an answer, and a blank would fare otherwise",
    'In {n:#row}, "{column}" is "{value}", and "{rule}" counts that as an answer. If it means that '
    'there is none, write "{value}" = "" under [aliases.{key}].',
)
FAR_AHEAD = kind(
    "far_ahead",
    "a date lies 20 to 50 years ahead, as a year of two digits may have been read",
    'In {n:#row}, "{column}" is over 20 years ahead. Up to version 0.3, `load` read a year such '
    "as 62 as 2062. If that happened here, load the file again with --replace.",
)
UNREAD_DATES = kind(
    "unread_dates",
    "an expression reads a column of dates, some of whose cells are none",
    'In {n:#row}, "{column}" is no clear date or time, and counts as blank. Mend the cells, or '
    "give them aliases.",
)
INEXACT_YEARS = kind(
    "inexact_years",
    "`date_diff` or a division by 365 is not the number of whole years, and that sways a result",
    '"{rule}" does not count whole years or months, which sways {n:#row}: date_diff takes 31 '
    "December to 1 January for a year, years differ in their days, and a cast rounds. Write "
    "year(age(DATE '2027-09-01', born)), or date_sub('month', joined, DATE '2027-09-01').",
)
NO_ZONE = kind(
    "no_zone",
    "times that came with a zone meet a deadline without one, and some lie near it",
    'The times in "{column}" came with a zone, and "{rule}" names none, so it goes by UTC. In '
    "another zone, up to {n:#row} would fare otherwise. Give the deadline its zone, as in "
    "'2027-03-01 23:59:59 Europe/Rome', or UTC if that is meant.",
)
ZONE_SHIFT = kind(
    "zone_shift",
    "`AT TIME ZONE` may shift a time the wrong way, and that sways a result",
    'In "{rule}", AT TIME ZONE takes the stored times for clock times in that zone, which sways '
    "{n:#row}. If they came with a zone, they are stored in UTC: write AT TIME ZONE 'UTC' before "
    "it. If they are local times, leave it out, and give the deadline no zone.",
)
BLANK_IN_ELSE = kind(
    "blank_in_else",
    "a blank meets none of the limits in a `CASE`, and so gets what `ELSE` gives",
    'In {n:#row}, "{rule}" gives a blank the result of its ELSE. Say what a blank gets, with a '
    "first branch such as WHEN income IS NULL THEN NULL.",
)
BETWEEN_BANDS = kind(
    "between_bands",
    "a value falls between two bands of a `CASE`, and so gets what `ELSE` gives",
    'In {n:#row}, a value falls between two bands of "{rule}", as 200.50 does between 200 and 201, '
    "and gets the result of its ELSE. Give each band its upper limit alone, from the lowest up.",
)
