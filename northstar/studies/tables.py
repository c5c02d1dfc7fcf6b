"""The studies' results as tables, with the paper's values in brackets."""

import pandas as pd

from northstar.report.summary import Section
from northstar.studies import published
from northstar.studies.admissions import FEATURES
from northstar.studies.comparison import METHODS, OURS
from northstar.studies.german import ALPHAS, Study

_IN_BRACKETS = "The paper's values are in brackets."
_MEASURES = {
    "share_s": ("S: the share ranked below someone less qualified", ".1%"),
    "pairs_t": ("T: the number of such pairs", ",.0f"),
    "accuracy": ("Agreement with the committee", ".1%"),
    "women_to_men": ("Women admitted for each man", ".2f"),
    "rate_women": ("Admission rate of women", ".1%"),
    "rate_men": ("Admission rate of men", ".1%"),
}


def german_tables(paper: Study, corrected: Study) -> list[Section]:
    weights = [
        (
            name,
            f"{paper.ranker.omega_[i]:.3f} ({published.GERMAN_OMEGA[i]:.2f})",
            f"{paper.ranker.omega_std_[i]:.3f}",
            f"{paper.ranker.rho_[i]:.4f} ({published.GERMAN_RHO[i]:.2f})",
            f"{corrected.ranker.omega_[i]:.3f}",
            f"{corrected.ranker.rho_[i]:.4f}",
        )
        for i, name in enumerate(paper.ranker.feature_names_in_)
    ]
    results = []
    for i, method in enumerate(METHODS):
        ours, fixed = paper.results[method], corrected.results[method]
        results.append(
            (
                method,
                f"{ours.found.n_unfair} ({published.GERMAN_UNFAIR[i]})",
                f"{ours.found.pairs_t} ({published.GERMAN_PAIRS[i]})",
                f"{ours.accuracy:.1%} ({published.GERMAN_ACCURACY[i]:.1%})",
                f"{fixed.found.n_unfair} / {fixed.found.pairs_t} / {fixed.accuracy:.1%}",
            )
        )
    refused = [
        (f"{method}{suffix}", *map(str, counts[1:-1]))
        for study, suffix in ((paper, ""), (corrected, ", corrected"))
        for method, counts in study.unfairly_refused.items()
    ]
    return [
        Section(
            "Weights",
            ("feature", "ω", "σ", "ρ̃", "ω corrected", "ρ̃ corrected"),
            weights,
            _IN_BRACKETS,
        ),
        Section(
            "200 test rows",
            ("method", "unfairly treated", "T", "accuracy", "corrected code book"),
            results,
            "The paper follows a code book that Grömping (2019) showed to be wrong, so several "
            "features run backwards. The last column has the same three figures by hers.",
        ),
        Section(
            "Unfairly refused, of 200, at each α",
            ("method", *(f"{alpha:g}" for alpha in ALPHAS[1:-1])),
            refused,
            "The paper's figure shows these counts, though its axis says per cent.",
        ),
    ]


def synthetic_tables(means: pd.DataFrame) -> list[Section]:
    zetas = means.index.unique("zeta")
    sections = [
        Section(
            title,
            ("ζ", *METHODS),
            [
                (
                    f"{zeta:g}",
                    *(
                        f"{means.loc[(zeta, method), measure]:{style}} ({value:{style}})"
                        for method, value in zip(
                            METHODS, published.SYNTHETIC[measure][zeta], strict=True
                        )
                    ),
                )
                for zeta in zetas
            ],
        )
        for measure, (title, style) in _MEASURES.items()
    ]

    def fitted(name: str, zeta: float, printed: tuple[float, ...]) -> list[str]:
        ours = (means.loc[(zeta, OURS), f"{name}_{feature}"] for feature in FEATURES)
        return [f"{a:.2f} ({b:.2f})" for a, b in zip(ours, printed, strict=True)]

    weights = [(f"{z:g}", *fitted("omega", z, published.SYNTHETIC_OMEGA[z])) for z in zetas]
    penalty = [("any", *fitted("rho", zetas[0], published.SYNTHETIC_RHO))]
    note = (
        f"{_IN_BRACKETS} They come from one draw with 92 women and 108 men under test, so its "
        "ratios of women to men are lower."
    )
    header = ("ζ", "GRE V", "GRE Q", "GRE AW")
    return [
        *sections,
        Section("Weights ω", header, weights),
        Section("Penalty ρ̃, which the labels do not affect", header, penalty, note),
    ]
