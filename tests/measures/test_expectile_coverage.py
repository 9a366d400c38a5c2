"""A small seeded version of the coverage study of expectiles, Lp measures and extremiles."""

import numpy as np
import pytest

from benches.coverage import laws
from benches.coverage.expectiles import QUESTIONS, coverages


@pytest.mark.may_warn("clustering", "far-from-law", "light-tail", "misfit", "no-theory")
@pytest.mark.parametrize(
    "law", [laws.gpd(0.3), laws.shifted(laws.pareto(0.4), 1)], ids=lambda law: law.name
)
def test_the_regressions_intervals_cover(law):
    questions = [question for question in QUESTIONS if question.tail_index == "regression"]
    ours, published = coverages(law, 800, 200, questions)
    assert ours.min() >= 0.9
    assert np.mean(published) < 0.8
