"""Writes motor.csv and portfolio.csv: simulated claims with rating factors, and new policies."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(2)
count = 6000
claims = pd.DataFrame(
    {
        "vehicle": rng.choice(["car", "van", "truck"], count, p=[0.6, 0.25, 0.15]),
        "age": rng.integers(18, 81, count),
        "power": rng.lognormal(4.5, 0.4, count).round().astype(int),
        "region": rng.choice(["north", "east", "south", "west"], count),
    }
)
gamma = claims["vehicle"].map({"car": 0.35, "van": 0.45, "truck": 0.6})
scale = 400 * claims["power"] ** 0.6 * np.exp(0.6 * np.exp((18 - claims["age"]) / 8))
survival = 1 - rng.random(count)
claims["amount"] = (scale * np.sqrt(1 - survival) * survival**-gamma).round().astype(int)
portfolio = pd.DataFrame(
    {
        "policy": ["A-1", "A-2", "B-7", "C-3"],
        "vehicle": ["car", "car", "van", "truck"],
        "age": [45, 19, 38, 52],
        "power": [70, 150, 95, 200],
        "region": ["north", "south", "west", "east"],
    }
)
claims.to_csv(Path(__file__).with_name("motor.csv"), index=False)
portfolio.to_csv(Path(__file__).with_name("portfolio.csv"), index=False)
