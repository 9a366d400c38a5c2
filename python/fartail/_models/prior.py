"""The default's prior. docs/default.md has the model.

A saved fit holds its prior, so a later release may ship another without changing any answer.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail import _core


class Component(NamedTuple):
    """One row of the table in docs/default.md."""

    weight: float
    #: The mean and the standard deviation of γ, and of the drift at the threshold.
    mean: float
    std: float
    first_mean: float
    first_std: float
    #: The standard deviation to which the drift settles.
    drift: float


class Prior(NamedTuple):
    name: str
    mixture: tuple[Component, ...]
    #: Of the drift, in units of cumulative hazard.
    memory: float
    #: The relative error of a piece's hazard that lumps in real data cause.
    roughness: float
    #: The hazards of the pieces above the largest loss. After them the shape is γ for ever.
    beyond: tuple[float, ...]
    #: That of the fixed draws.
    seed: int


#: Files and pickles of version 0.2 hold no prior, and mean this one. It must never change.
PRIOR_OF_0_2 = Prior(
    name="0.2",
    mixture=(
        Component(0.4, 0.2, 0.26, 0.0, 0.3, 0.03),
        Component(0.08, 0.5, 0.75, 0.0, 0.13, 0.02),
        Component(0.15, 0.08, 0.18, 0.35, 0.6, 1.0),
        Component(0.37, 0.46, 0.14, 0.8, 0.66, 0.6),
    ),
    memory=1.0,
    roughness=0.05,
    beyond=(0.7, 0.8, 1.5, 3.0),
    # The prior was chosen with this seed, whose limits are among the nearest of 150 to those of
    # all together.
    seed=89,
)
#: The one that new fits get.
PRIOR = PRIOR_OF_0_2


@functools.lru_cache(maxsize=8)
def kernel_of(prior: Prior) -> _core.drift.Prior:
    normals = _standard_normals(len(prior.mixture), prior.seed)
    return _core.drift.Prior(prior.mixture, prior.memory, prior.roughness, prior.beyond, normals)


def _standard_normals(components: int, seed: int) -> NDArray[np.float32]:
    """For each component, rows that hold the same evenly spread normals, and hardly correlate."""
    from statistics import NormalDist

    half = _core.drift.DRAWS_EACH // 2
    # The stream of a RandomState never changes. Each normal comes with its negative.
    normals = np.random.RandomState(seed).standard_normal((components, _core.drift.NORMALS, half))
    even = np.array([NormalDist().inv_cdf(0.5 + (each + 0.5) / (2 * half)) for each in range(half)])
    for _ in range(8):
        normals = np.linalg.qr(normals.mT)[0].mT
        ranks = abs(normals).argsort().argsort()
        normals = np.sign(normals) * even[ranks] / np.mean(even**2) ** 0.5
    normals = np.concatenate([normals, -normals], axis=-1)
    return np.ascontiguousarray(np.hstack(list(normals)), np.float32)
