"""Write a made-up export of an application form, and the seats, into the working folder."""

import csv
import random
from pathlib import Path

SEATS = {"Computer Science": 30, "Law": 25, "Mathematics": 15, "Politics, History and Ethics": 20}
DEMAND = [5, 4, 2, 2]


def applicant(number: int, rng: random.Random) -> dict[str, object]:
    is_first = rng.random() < 0.25
    ability = rng.gauss(58 if is_first else 66, 11)
    maths, essay = (min(max(round(rng.gauss(ability, 9)), 0), 100) for _ in range(2))
    choices = dict.fromkeys(rng.choices(list(SEATS), DEMAND, k=4))
    return {
        "id": f"U{number:03d}",
        "submitted": f"2027-01-{rng.randint(4, 29):02d}",
        "choices": "; ".join(choices),
        "maths": maths,
        "essay": essay,
        "first_generation": "yes" if is_first else "no",
        "gender": rng.choice(["female", "male"]),
    }


def write(name: str, rows: list[dict[str, object]]) -> None:
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    rng = random.Random(2027)
    forms = [applicant(number, rng) for number in range(1, 201)]
    # One person thinks again, and sends the form a second time.
    forms.append(forms[0] | {"submitted": "2027-01-31", "choices": "Mathematics; Law"})
    write("form.csv", forms)
    write("seats.csv", [{"programme": name, "seats": n} for name, n in SEATS.items()])
