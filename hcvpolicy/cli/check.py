from hcvpolicy.cli.common import AsJson, Overrides, ScenarioName, finish, open_scenario


def command(scenario: ScenarioName, overrides: Overrides = None, as_json: AsJson = False) -> None:
    """Validate a scenario and show what it holds."""
    from hcvpolicy import check

    finish(check(open_scenario(scenario, overrides)), as_json)
