"""Why even the best loading misses its target."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fegel.arrays import Floats
from fegel.basis import ReleaseBasis
from fegel.design.goal import Goal
from fegel.design.objective import score
from fegel.design.target import OPENING

type Verdict = Literal["near", "too fast", "too slow", "incomplete", "too smooth"]

_NEAR_MISMATCH = 0.5
_NEAR_GAP = 0.25  # in cumulative release, where the rate is matched
_CLOSE_GAP = 0.15  # below this, the pace is right whatever the rate does

_ADVICE = {
    "too fast": "The device is too fast for this target. Try a larger device, a drug that "
    "diffuses more slowly, a lower drug.volume_fraction, or a shorter target.",
    "too slow": "The device is too slow for this target. Try a smaller device, a drug that "
    "diffuses faster, or a longer target.",
    "incomplete": "Release stops short of the target, however long it runs. Try a larger "
    "bath.volume, or check drug.releasable.",
    "too smooth": "The device is neither too fast nor too slow overall, but diffusion cannot "
    'follow such sharp changes of rate. Try wider pulses, or design.match = "cumulative".',
}


@dataclass(frozen=True)
class Pace:
    """`ahead` and `behind` are the largest gaps in cumulative release, as fractions of the dose."""

    verdict: Verdict
    mismatch: float
    ahead: float
    ahead_at: float
    behind: float
    behind_at: float
    message: str | None
    """A warning for the user. None where the release is near the target."""


def pace(basis: ReleaseBasis, mixture: Floats, goal: Goal) -> Pace:
    """Judges the best loading, given as a dose fraction for each column of the basis."""
    span = min(goal.target.span, goal.horizon)
    times = np.r_[np.geomspace(OPENING * span, goal.horizon, 200), np.linspace(0, span, 201)]
    gap = basis.at(times) @ mixture - goal.target.at(times)
    ahead, behind = float(gap.max()), float(abs(gap.min()))
    ahead_at, behind_at = float(times[gap.argmax()]), float(times[gap.argmin()])
    mismatch = score(basis, mixture, goal.target, goal.horizon).mismatch

    verdict = _verdict(basis, goal, mismatch, ahead, behind)
    message = None
    if verdict != "near":
        size, side, time = max((ahead, "ahead", ahead_at), (behind, "behind", behind_at))
        message = (
            f"No loading{_restriction(goal)} comes near the target: the best has a mismatch of "
            f"{mismatch:.2f}, and is {100 * size:.0f} % of the dose {side} at "
            f"{goal.time_text(time)}. {_ADVICE[verdict]}"
        )
    return Pace(verdict, mismatch, ahead, ahead_at, behind, behind_at, message)


def _verdict(
    basis: ReleaseBasis, goal: Goal, mismatch: float, ahead: float, behind: float
) -> Verdict:
    gap = max(ahead, behind)
    if goal.match == "cumulative":
        if gap < _CLOSE_GAP:
            return "near"
    elif mismatch < _NEAR_MISMATCH and gap < _NEAR_GAP:
        return "near"
    if gap < _CLOSE_GAP / 2 or min(ahead, behind) > 0.8 * gap:
        return "too smooth"
    if ahead > behind:
        return "too fast"
    halfway, final = basis.at([goal.horizon / 2, goal.horizon]) @ basis.volumes
    has_stopped = final - halfway < 0.02 * final
    never_leaves = goal.target.released[-1] - final
    return "incomplete" if has_stopped and never_leaves > behind / 2 else "too slow"


def _restriction(goal: Goal) -> str:
    """What the verdict depends on, besides the device."""
    layers = f" with design.layers = {goal.layers}" if goal.layers else ""
    return layers + (" within the limits" if goal.windows or goal.max_rate else "")
