"""A small, hectic scenario, in which every route and event is common."""

import tomlkit

import hcvpolicy

KEYS = {
    "format": 1,
    "model": "agents",
    "name": "Small",
    "start_year": 2020,
    "history_years": 1,
    "horizon_years": 1,
    "population": {
        "size": 150,
        "ages": "ages.csv",
        "mortality": "mortality.csv",
        "max_age": 7,
        "birth_rate": 0.2,
        "constant_births": True,
    },
    "seeds": {"per": 150, "infected": 16, "injectors": 20, "infected_injectors": 6},
    "clinics": {
        "visits_per_year": 60,
        "people_per_clinic": 40,
        "unsafe_share": 0.6,
        "infection_probability": 0.012,
    },
    "social": {
        "ages": [1, 4],
        "clusters": 2,
        "visit_probability": 0.3,
        "injector_visit_probability": 0.5,
        "recruitment_probability": 0.002,
        "influence_probability": 0.0005,
        "unemployed_share": 0.3,
        "unemployed_ratio": 3,
        "injecting_years": 0.6,
        "group_size": 3,
        "sharing_probability": 0.4,
        "infection_probability": 0.025,
    },
    "college": {"ages": [2, 4], "share": 0.6},
    "home": {"infection_probability": 0.001, "parent_ages": [3, 6]},
    "groups": {
        "visit_probability": 0.1,
        "size": 6,
        "contamination_probability": 0.4,
        "infection_probability": 0.012,
    },
    "disease": {
        "first_state": "mild",
        "acute_years": 0.1,
        "clearance_probability": 0.3,
        "genotypes": {"A": 0.3, "B": 0.7},
        "states": {
            "mild": {
                "utility": 0.7,
                "yearly_cost": 100,
                "entry_cost": 30,
                "moves": {"severe": 0.5},
                "cured_to": "healthy",
            },
            "severe": {
                "utility": 0.4,
                "yearly_cost": 500,
                "entry_cost": 200,
                "moves": {"death": 0.1, "mild": 0.2},
                "first_year_moves": {"death": 0.4},
                "cured_to": "scarred",
            },
            "scarred": {"utility": 0.9, "moves": {"severe": 0.2}, "reinfected_to": "severe"},
        },
    },
    "treatment": {
        "price": 300,
        "price_by_state": {"severe": 700},
        "cure_probability": {"mild": 0.9, "severe": {"A": 0.3, "B": 0.8}},
        "first_coverage": 0.4,
        "stops_injecting": True,
    },
    "economics": {"value_of_qaly": 5000, "discount_rate": 0.2, "age_utility": "utility.csv"},
}
TABLES = {
    "ages.csv": "age,people\n0-3,70\n4-6,30\n",
    "mortality.csv": "age,rate\n0,0.3\n1,0.05\n4,0.25\n",
    "utility.csv": "age,utility\n0-2,0.95\n3+,0.7\n",
}


def write_small(folder, without=()):
    folder.mkdir(exist_ok=True)
    keys = {key: value for key, value in KEYS.items() if key not in without}
    for name, text in {**TABLES, "scenario.toml": tomlkit.dumps(keys)}.items():
        (folder / name).write_text(text)
    return folder


def small(folder, values=None, without=()):
    return hcvpolicy.load(write_small(folder, without), values)
