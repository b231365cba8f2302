"""The recently widowed, from the cumulative hazards of two otherwise independent lives.

Let M₁ and M₂ be the cumulative hazards of the married, and H that which a survivor's factors
multiply. Band c starts e_c years after the death and has the factor k_c. Life i is alive at t, and
was widowed by life j within some piece of time, with probability

    ∫ exp(−Y(s)) dMⱼ(s),    Y(s) = M₁(s) + M₂(s) + Σ (k_c − k_{c−1})·(H(t) − H(s + e_c))

where the sum is over the bands that have been reached by t, and k_{−1} = 0.

Over a short piece Y and Mⱼ move almost in proportion, and then the integral has a closed form. What
is left is corrected by each one's bow: its mean over the piece, less the mean of its two ends. The
means come from exact areas, so a birthday within a piece, where a force jumps, needs no care.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...numerics.acceleration import compilable
from ...numerics.elementwise import each, exp, expm1
from ...support.checks import Array, Numbers

# A band is cut into pieces, the more the wider it is and the larger its factor.
_PIECES_A_YEAR, _MOST_PIECES = 4, 48


class Bands(NamedTuple):
    """The bands of bereavement, with all but the last cut into pieces of time since the death."""

    factors: Array  # by life and band
    rises: Array  # k_c − k_{c−1}, by life and band
    starts: Array  # e_c
    lags: Array  # the ends of the pieces, in years since the death
    band_of_piece: Array
    # At time t, the hazards are needed at the times max(t − delay, floor). The first is t itself.
    delays: Array
    floors: Array
    # For each of the `lags` and each band, which of those times is that band's start after a death
    # so long before t.
    position: Array

    @classmethod
    def of(cls, factors: Array, until: Array, fineness: int = 1) -> Bands:
        starts = np.append(0.0, until)
        lags, band_of_piece = [0.0], []
        for band, (start, end) in enumerate(itertools.pairwise(starts)):
            wanted = (end - start) * max(_PIECES_A_YEAR, factors[:, band].max() / 2)
            pieces = min(math.ceil(wanted * fineness), _MOST_PIECES)
            lags += np.linspace(start, end, pieces + 1)[1:].tolist()
            band_of_piece += [band] * pieces
        needed = [(0.0, 0.0)]
        position = np.zeros((len(lags), len(starts)), np.intp)
        for (k, lag), (band, start) in itertools.product(enumerate(lags), enumerate(starts)):
            if lag > start:
                position[k, band] = len(needed)
                needed.append((lag - start, start))
        delays, floors = np.transpose(needed).copy()
        rises, pieces_bands = np.diff(factors, prepend=0.0), np.array(band_of_piece, np.intp)
        return cls(
            np.array(factors), rises, starts, np.array(lags), pieces_bands, delays, floors, position
        )

    def times_needed(self, t: Array) -> Array:
        """The times at which `count_recent` needs the hazards, along a new first axis."""
        delays, floors = (x.reshape(-1, *[1] * t.ndim) for x in (self.delays, self.floors))
        return np.asarray(np.minimum(np.maximum(t - delays, floors), t))


@compilable
def widowed_in_piece(
    deaths: Array, deaths_bow: Array, early: Array, late: Array, bow: Array, log_scale: Numbers
) -> tuple[Array, Array]:
    """∫ exp(−Y) dMⱼ, from the rise and the bow of Mⱼ, and the two ends and the bow of Y.

    The second result is the size of the terms of second order, which this leaves out. Both are
    multiplied by exp(`log_scale`).
    """
    rise = late - early
    gap = np.maximum(np.abs(rise), 1e-12)
    unevenness = deaths_bow / np.maximum(np.maximum(deaths, 2 * np.abs(deaths_bow)), 1e-300)
    correction = (rise * unevenness - bow) / (1 + gap * gap * (1 / 60))
    # In a table's last days the cubics are rough, so what they give is kept within bounds.
    correction = np.minimum(np.maximum(correction, -1.0), 1.0)
    least = np.maximum(np.minimum(early, late), 0.0)
    widowed = deaths * exp(log_scale + correction - least) * expm1(-gap) / -gap
    size = np.abs(correction) + np.minimum(gap, 1.0) * np.abs(unevenness)
    return widowed, widowed * (size + unevenness * unevenness) * (size + np.abs(unevenness))


class Recent(NamedTuple):
    """The hazards just before some times, and room to work with them. Each time has a column."""

    times: Array  # the `Bands.times_needed`
    hazards: Array  # by function and then as `times`; functions 0 and 1 are M₁ and M₂
    areas: Array  # the integrals of the hazards from issue
    work: Array  # three rows


@compilable
def count_recent(
    bands: Bands,
    life: int,
    survivors: int,
    recent: Recent,
    log_scale: Array,
    excess: Array,
    left_out: Array,
) -> None:
    """Set `excess` to Σ (k_b − k_last)·W_b, and `left_out` to the size of what that leaves out.

    W_b is the probability that `life` is a survivor in band b, and function `survivors` is its H.
    Both results are multiplied by exp(`log_scale`).
    """
    times, hazards, areas, work = recent
    for i in each(excess):
        excess[i] = left_out[i] = 0.0
    for piece in range(len(bands.band_of_piece)):
        band = bands.band_of_piece[piece]
        late, early = bands.position[piece, 0], bands.position[piece + 1, 0]
        # Y at the piece's two ends, and its integral between them. First comes the couple's part.
        at_early, at_late, area = work[0], work[1], work[2]
        for i in each(excess):
            at_early[i] = hazards[0, early, i] + hazards[1, early, i]
            at_late[i] = hazards[0, late, i] + hazards[1, late, i]
            area[i] = (
                areas[0, late, i] + areas[1, late, i] - areas[0, early, i] - areas[1, early, i]
            )
        for reached in range(band + 1):
            end, start = bands.position[piece, reached], bands.position[piece + 1, reached]
            rise = bands.rises[life, reached]
            for i in each(excess):
                at_early[i] -= rise * hazards[survivors, start, i]
                at_late[i] -= rise * hazards[survivors, end, i]
                area[i] -= rise * (areas[survivors, end, i] - areas[survivors, start, i])
        factor, other = bands.factors[life, band], 1 - life
        above_last = factor - bands.factors[life, -1]
        for i in each(excess):
            per_year = 1 / np.maximum(times[late, i] - times[early, i], 1e-9)
            before, after = hazards[other, early, i], hazards[other, late, i]
            mean = (areas[other, late, i] - areas[other, early, i]) * per_year
            now = factor * hazards[survivors, 0, i]
            widowed, doubt = widowed_in_piece(
                after - before,
                mean - (before + after) / 2,
                now + at_early[i],
                now + at_late[i],
                area[i] * per_year - (at_early[i] + at_late[i]) / 2,
                log_scale[i],
            )
            excess[i] += above_last * widowed
            left_out[i] += abs(above_last) * doubt
