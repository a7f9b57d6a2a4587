"""The bundled scenarios' uncertainty."""

import numpy as np

import hcvpolicy

MODERN = (
    "economics.quality_of_life",
    "disease.cure_probability.F4",
    "disease.hcv_death_after_cure",
)


def test_israel_modern_differs_from_israel_only_where_it_says():
    israel, modern = hcvpolicy.load("israel"), hcvpolicy.load("israel-modern")
    undone = modern.with_values({key: israel.value(key) for key in MODERN})

    def shared(scenario):
        document = scenario.inputs.model_dump(exclude={"name", "description", "caveats"})
        for table in ("standing", "uncertainty"):
            document[table] = {k: v for k, v in document[table].items() if k not in MODERN}
        return repr(document).replace("../israel/", "")

    assert shared(undone) == shared(israel)
    assert all(modern.value(key) != israel.value(key) for key in MODERN)
    assert np.array_equal(modern.initial, israel.initial)
