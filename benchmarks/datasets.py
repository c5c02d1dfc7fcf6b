"""The public data sets, with features chosen by what they mean. docs/quality.md has the credits."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyarrow as pa

from northstar.files.kinds import Wanted
from northstar.files.numbers import NumberText
from northstar.files.ranges import Units, ranges_as_numbers
from northstar.files.reader import Options, read_file

FOLDER = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Dataset:
    file: str
    label: str
    positive: object
    protected: list[str]
    up: list[str] = field(default_factory=list)
    down: list[str] = field(default_factory=list)
    better: dict[str, str] = field(default_factory=dict)  # of two values, the better
    age_cut: int = 25

    def read(self) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
        """Return the features with higher always better, the decisions and the groups.

        Every method gets the same input: a blank feature is the median, a blank attribute is the
        commonest value, and an age is under `age_cut` or not.
        """
        frame = self.frame()
        flags = {name: frame[name] == value for name, value in self.better.items()}
        X = pd.concat([frame[self.up], -frame[self.down]], axis=1).assign(**flags).astype(float)
        groups = frame[self.protected].fillna(frame[self.protected].mode().iloc[0])
        groups = groups.apply(lambda each: each < self.age_cut if each.nunique() > 10 else each)
        return X.fillna(X.median()), frame[self.label] == self.positive, self.known(groups)

    def frame(self) -> pd.DataFrame:
        return read_file(FOLDER / self.file, Options(), Wanted()).table.to_pandas()

    def known(self, groups: pd.DataFrame) -> pd.DataFrame:
        return groups.astype("str")


class Register(Dataset):
    """A lender's HMDA filing: undecided files are left out, and half give no race."""

    def frame(self) -> pd.DataFrame:
        frame = super().frame().query("action_taken in [1, 2, 3]").reset_index(drop=True)
        for name in (*self.up, *self.down):
            text = ranges_as_numbers(pa.array(frame[name].astype("str")), None, Units())[0]
            frame[name] = NumberText.of(text).values(".").to_pandas()
        return frame.assign(is_approved=frame["action_taken"] < 3)

    def known(self, groups: pd.DataFrame) -> pd.DataFrame:
        return groups.apply(lambda each: each.mask(each.str.contains("Not Available")))


DATASETS = {
    "Boston": Dataset(
        "boston_hmda.csv",
        "deny",
        "no",
        ["afam", "single"],
        down=["pirat", "hirat", "lvrat", "chist", "mhist"],
        better={"phist": "no", "insurance": "no"},
    ),
    "German": Dataset(
        "SouthGermanCredit.asc",
        "kredit",
        1,
        ["famges", "alter", "gastarb"],
        up=["laufkont", "moral", "sparkont", "beszeit", "verm", "wohn", "beruf"],
        down=["hoehe"],
    ),
    "Loans": Dataset(
        "loans_history.csv",
        "Loan_Status",
        "Y",
        ["Gender", "Married"],
        up=["ApplicantIncome", "CoapplicantIncome", "Credit_History"],
        down=["LoanAmount"],
    ),
    "Law": Dataset("law_school.csv", "pass_bar", 1, ["race", "male"], up=["lsat", "ugpa"]),
    "Ricci": Dataset("ricci.csv", "Promoted", 1, ["Race"], up=["Oral", "Written"]),
    "Placement": Dataset(
        "placement_side_columns.csv",
        "status",
        "Placed",
        ["gender"],
        up=["ssc_p", "hsc_p", "degree_p", "etest_p", "mba_p"],
        better={"workex": "Yes"},
    ),
    "Bank": Dataset(
        "bank_second_sheet.xlsx",
        "Personal Loan",
        1,
        ["Age"],
        up=["Income", "CCAvg", "Education", "Mortgage", "CD Account"],
        age_cut=40,
    ),
    "Taiwan": Dataset(
        "taiwan_credit.csv",
        "default payment next month",
        0,
        ["SEX", "AGE", "MARRIAGE"],
        up=["LIMIT_BAL", "PAY_AMT1", "PAY_AMT2", "PAY_AMT3"],
        down=["PAY_0", "PAY_2", "PAY_3", "PAY_4"],
    ),
    "HMDA": Register(
        "hmda_2024.csv",
        "is_approved",
        True,
        ["derived_race", "derived_sex", "derived_ethnicity"],
        up=["income"],
        down=["loan_to_value_ratio", "debt_to_income_ratio"],
    ),
}
