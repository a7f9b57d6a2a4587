"""The report of `solve`."""

from hcvpolicy.game.solution import Solution
from hcvpolicy.reports.document import Display, Report
from hcvpolicy.reports.numbers import count, label, money
from hcvpolicy.reports.slider import slider
from hcvpolicy.reports.solution_charts import charts


def report(result: Solution) -> Report:
    inputs = result.scenario.inputs
    deals = result.responses or result.equilibria
    rows = [
        (
            label(name),
            *(money(v, inputs.currency) for v in (d.price, d.company_profit, d.country_gain)),
            count(d.treated),
            count(d.hcv_deaths_averted),
            d.policy.in_words(inputs.start_year),
        )
        for name, d in deals.items()
    ]
    header = (
        "Contract",
        "Price",
        "Company profit",
        "Country gain",
        "Treated",
        "Deaths averted",
        "Policy",
    )
    return Report(
        result.scenario.name,
        [],
        [Display("", header, rows)],
        charts(result),
        notes=result.scenario.warnings(),
        slider=slider(result),
    )
