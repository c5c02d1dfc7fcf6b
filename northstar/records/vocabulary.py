"""What the names and values of protected attributes look like, in a few languages."""

import re
import unicodedata
from collections.abc import Collection

# For each kind of attribute, the words of its columns' names.
NAMES = {
    "age": "age|alter|idade|edad|eta|leeftijd",
    "sex": "gender|sex[eo]?|geschlecht|genero|genre|geslacht|(fe)?male|wom[ae]n|m[ae]n",
    "race": "race|raca|raza|colou?r|afam|african|black|white|caucasian|asian|minority|indigenous"
    "|aboriginal|native american|pacific islander|caste",
    "ethnicity": r"ethni\w*|etnia|hispanic|latin[oax]",
    "marital status": "marital|married|marriage|single|spouse|estado ?civil|famges|familienstand",
    "religion": r"religio\w*|faith|konfession",
    "origin": r"nationalit\w*|citizen\w*|foreign|immigra\w*|migra\w*|\w*estrangeiro|gastarb"
    "|(native|birth) country|country of (birth|origin)|national origin",
    "disability": r"disab\w*|handicap\w*|behinder\w*|impair\w*",
    "veteran": "veteran",
    "pregnancy": r"pregnan\w*",
    "orientation": "orientation|lgbt\\w*",
}
# And the values that give it away under any name.
VALUES = {
    "sex": "(fe)?males?|wom[ae]n|m[ae]n|non.?binary|boys?|girls?|mr|mrs|ms|miss|weiblich|mannlich"
    "|divers|femm?inino?|masculino?|hommes?|femmes?|hombre|mujer",
    "race": r"(white|black|asian|caucasian|african|amer(ican)?.indian|native (american|hawaiian)"
    r"|pacific islander|hispanic|latin[oax]|not hispanic|indigenous)\b.*",
    "marital status": r"(un|never.|not.)?married\b.*|single|divorced|widow(ed|er)?|separated"
    "|husband|wife|verheiratet|ledig|geschieden|casad[oa]|solteir[oa]|solter[oa]",
    "religion": "christian|catholic|protestant|muslim|islam|jewish|hindu|buddhist|sikh|atheist",
    "orientation": "heterosexual|straight|gay|lesbian|bisexual",
}
_SEX_INITIALS = ({"m", "f"}, {"m", "w"})
_AMOUNTS = rf"{NAMES['age']}|years?|income|percent\w*|pct|share|size|children|count|born|birth"
# Answers that say that the group is not known. `init` drafts an alias for each.
UNDISCLOSED = (
    r".*\bnot (available|provided|stated|given|reported|specified|disclosed|known|applicable)"
    r"|.*\bprefer\w* not\b.*|.*\bdeclined?\b.*|undisclosed|unspecified|no (answer|response)"
    r"|refused|keine angabe|free form text only"
)


def plain(text: str) -> str:
    """Return text without its accents."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def words_of(name: str) -> str:
    """Return a name as plain words: "LoanStatus" is "loan status"."""
    return " ".join(re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain(name))).lower()


def is_called(name: str, words: str) -> bool:
    return bool(re.search(rf"\b({words})\b", words_of(name)))


def is_amount(name: str) -> bool:
    """Say whether a column's name says that its numbers measure something."""
    return is_called(name, _AMOUNTS)


def kind_by_name(name: str) -> str | None:
    return next((kind for kind, words in NAMES.items() if is_called(name, words)), None)


def kind_by_values(values: Collection[str]) -> str | None:
    """Return the kind of attribute that two or more of a column's folded values are groups of."""
    if any(pair <= set(values) and len(values) <= 4 for pair in _SEX_INITIALS):
        return "sex"
    for kind, pattern in VALUES.items():
        n_found = sum(bool(re.fullmatch(pattern, plain(value))) for value in values)
        if n_found >= 2 and 3 * n_found >= len(values):
            return kind
    return None
