import os

import numpy as np
import pandas as pd
import pytest

import emberline


def generated_customers(rows: int, seed: int = 0) -> pd.DataFrame:
    """Generated rows, in which older customers, light users and those in the west leave more often."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "region": random.choice(["east", "north", "west"], rows),
            "age": random.integers(18, 90, rows),
            "usage": random.gamma(2, 2, rows),
            "trial": random.random(rows) < 0.3,
        }
    )
    margin = (frame.age - 55) / 10 - (frame.usage - 4) / 2 + 1.5 * (frame.region == "west")
    frame["churned"] = np.where(random.random(rows) < 1 / (1 + np.exp(-margin)), "yes", "no")
    frame.loc[::17, "usage"] = np.nan
    return frame


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(os.environ, "EMBERLINE_STORE", raising=False)


@pytest.fixture(scope="session")
def customers():
    return generated_customers(2000)


@pytest.fixture(scope="session")
def model(customers):
    return emberline.train(customers, label="churned", maxIter=20)
