"""The prior and the process noise of every state, and which of those are learnt."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from inertial_nav.navigation.filter.state import Noise

#: The first sources: the gyro, and the accelerometer along the level and the vertical of `map`.
IMU_SOURCES = 3
#: The walk of a constant that heat, load or wear can change: the share of its sigma for each √s.
DRIFT = 0.01


class Source(NamedTuple):
    """The prior of a noise level, which is the log of a factor on a modelled variance."""

    sigma: float = 1.5
    least: float = 0.0
    most: float = 7.0


class Prior(NamedTuple):
    """Constant states whose errors are of one size, which is itself uncertain. See `priors`."""

    states: slice
    variance: float  #: as configured
    weight: float  #: of that, in states that are known exactly. Infinity fixes it
    needs_aid: bool  #: whether only a sensor of position or velocity can show them


class Layout:
    """Aids append their states when they are first heard from."""

    def __init__(self) -> None:
        self.initial = np.zeros(0)
        self.variance = np.zeros(0)
        self.diffusion = np.zeros(0)  #: variance gained in a second
        self.decay = np.zeros(0)  #: 1/s, toward zero
        self.still_diffusion, self.still_decay = np.zeros(0), np.zeros(0)  #: the same, at rest
        self.source = np.zeros(0, np.int64)  #: whose level scales each state's diffusion, or -1
        self.sources = np.zeros((0, len(Source._fields)))  #: a `Source` in each row
        self.priors: list[Prior] = []
        self.aided = False  #: whether more than an assumption is to hold the velocity
        #: Scales of distance. They are consider states while nothing is measured in `map`.
        self.scales = np.zeros(0, np.int64)
        #: Those of a sensor's turn rate, likewise, while the gyro is silent too.
        self.turn_scales = np.zeros(0, np.int64)
        #: States that offset yaw or height. They move the other way when `map` is redefined.
        self.yaw_offsets: list[int] = []
        self.height_offsets: list[int] = []

    def add(
        self,
        sigma: Any,
        *,
        initial: Any = 0.0,
        walk: Any = 0.0,
        memory: float = np.inf,
        by_motion: bool = False,
        source: int = -1,
    ) -> int:
        """Append states and return the first one's index.

        They follow a random walk of density `walk` or, given a correlation time `memory`, a
        first-order Gauss-Markov process whose steady deviation is `sigma`. What changes
        `by_motion` all but stops while the robot rests, so resting does not average it away.
        """
        first, variance = len(self.initial), np.square(np.atleast_1d(sigma), dtype=float)
        decay, still = np.full(len(variance), 1.0 / memory), 0.01 if by_motion else 1.0
        diffusion = np.square(walk) + 2.0 * variance * decay
        self.initial = np.append(self.initial, np.broadcast_to(initial, len(variance)))
        self.variance = np.append(self.variance, variance)
        self.diffusion = np.append(self.diffusion, diffusion)
        self.decay = np.append(self.decay, decay)
        self.still_diffusion = np.append(self.still_diffusion, still * diffusion)
        self.still_decay = np.append(self.still_decay, still * decay)
        self.source = np.append(self.source, np.full(len(variance), source))
        return first

    def add_source(self, **prior: float) -> int:
        """Append a `Source` of process noise whose level is learnt, and return its index."""
        self.sources = np.vstack((self.sources, Source(**prior)))
        return len(self.sources) - 1

    def learn_prior(
        self, first: int, count: int, weight: float = 1.0, needs_aid: bool = False
    ) -> None:
        """Let the prior sigma that some states share follow what they turn out to be."""
        if (variance := self.variance.item(first)) > 0.0:
            self.priors.append(Prior(slice(first, first + count), variance, weight, needs_aid))

    def first_noise(self) -> Noise:
        """Every source as it is modelled, with nothing due to it yet."""
        count, size = len(self.sources), len(self.initial)
        variance = np.square(self.sources[:, Source._fields.index("sigma")])
        return Noise(
            np.zeros(count), variance, np.zeros((count, size, size)), np.zeros((count, size))
        )
