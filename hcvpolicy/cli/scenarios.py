from hcvpolicy.cli.common import AsJson, finish


def command(as_json: AsJson = False) -> None:
    """List the bundled scenarios."""
    from hcvpolicy import scenarios

    finish(scenarios(), as_json)
