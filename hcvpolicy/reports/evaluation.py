"""The report of `evaluate`."""

from hcvpolicy.compartments.evaluation import Evaluation
from hcvpolicy.reports.document import Display, Report
from hcvpolicy.reports.numbers import count, label, money, percent

_MONEY = ("screening_cost", "care_cost", "benefit")


def report(result: Evaluation) -> Report:
    scenario, outcomes = result.scenario, result.outcomes
    inputs = scenario.inputs

    def cash(value: float) -> str:
        return money(value, inputs.currency)

    totals = [
        (
            label(name),
            *map(cash if name in _MONEY else count, (value, result.baseline_outcomes[name])),
        )
        for name, value in outcomes.items()
    ]
    course = result.to_dict()["course"]
    shown = [row for index, row in enumerate(course) if index < 5 or index % 5 == 0 or row["tests"]]
    people = ("undiagnosed", "diagnosed_untreated", "living_cured")
    events = ("new_infections", "hcv_deaths", "treated")
    return Report(
        f"{scenario.name}: one policy",
        [
            f"Policy: {result.policy.in_words(inputs.start_year)}.",
            f"It treats {count(outcomes['treated'])} people, averts "
            f"{count(outcomes['hcv_deaths_averted'])} HCV deaths and gains "
            f"{count(outcomes['life_years_gained'])} life-years.",
        ],
        [
            Display(
                "Lifetime outcomes",
                ("Outcome", "This policy", "No treatment"),
                totals,
                f"Discounted at {inputs.economics.discount_rate * 100:g}% a year. "
                "Benefit is before drugs and screening.",
            ),
            Display(
                "Yearly course",
                (
                    "Year",
                    "Prevalence",
                    "Undiagnosed",
                    "Diagnosed, untreated",
                    "Living cured",
                    *map(label, events),
                    "Spending",
                ),
                [
                    (
                        str(row["year"]),
                        percent(row["prevalence"], 2),
                        *(count(row[name]) for name in (*people, *events)),
                        cash(row["spending"]),
                    )
                    for row in shown
                ],
                "Not discounted. People are counted as the year begins. Spending covers screening, "
                "checkups, care and HCV deaths"
                + ("; give --price to add drugs." if result.price is None else ", and drugs.")
                + " --json and --out give every year.",
            ),
        ],
        notes=scenario.warnings(),
    )
