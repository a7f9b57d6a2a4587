import pytest

WORTH = "economics.value_of_life_year"


@pytest.fixture(scope="session")
def only_lives(four_bands):
    """With no costs and no limit on the price, every sum is proportional to a life-year's value."""
    costs = ("cost_hcv_death", "cost_checkup", "cost_screening_test")
    return four_bands.with_values(
        {f"economics.{cost}": 0 for cost in costs}
        | {"search.max_price": 1e10, "search.checkup_rates": [1.0]}
    )
