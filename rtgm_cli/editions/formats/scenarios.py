"""The scenarios of the cap by disaggregation, as hazard.nc stores them: level by level.

`sources/psha/disaggregation.py` finds them, and `scenario_file.py` writes and reads them.
"""

from typing import NamedTuple

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers

NO_SOURCE = -1


class Switches(NamedTuple):
    """Changes of the governing source between levels, in order of site and level."""

    site: Integers
    level: Integers  # the one below
    fraction: Floats  # of the way to the next level, in ln x
    source: Integers  # that takes over
    before: Floats  # ln(motion in g)
    after: Floats


class Scenarios(NamedTuple):
    """What governs at some sites. Past the end of the sources' curves, the last scenario holds."""

    ln_motion: Floats  # (sites, levels), in g; -inf where no source is in range, NaN if not found
    source: Integers  # (sites, levels); `NO_SOURCE` there
    switches: Switches

    def at(self, levels: Floats, x: Floats) -> tuple[Floats, Integers]:
        """Return each site's motion in g at its own `x`, and the source that gives it.

        ln(motion) is straight in ln x, between the nearest levels or switches on either side of x.
        """
        below, fraction = among_levels(levels, x)
        sites, switches = np.arange(len(x)), self.switches
        start, end, source = np.zeros(len(x)), np.ones(len(x)), self.source[sites, below]
        low, high = self.ln_motion[sites, below], self.ln_motion[sites, below + 1]
        near = switches.level == below[switches.site]
        # Where a site has several, the last that is assigned stands: the one nearest to x.
        passed = np.flatnonzero(near & (switches.fraction <= fraction[switches.site]))
        ahead = np.flatnonzero(near & (switches.fraction > fraction[switches.site]))[::-1]
        site = switches.site[passed]
        start[site], low[site] = switches.fraction[passed], switches.after[passed]
        source[site] = switches.source[passed]
        site = switches.site[ahead]
        end[site], high[site] = switches.fraction[ahead], switches.before[ahead]
        part = (fraction - start) / np.maximum(end - start, 1e-9)
        return np.exp(low) ** (1 - part) * np.exp(high) ** part, source

    def of_curve(self, columns: slice) -> "Scenarios":
        """Return the levels of one curve, out of several curves that are side by side."""
        within = (self.switches.level >= columns.start) & (self.switches.level < columns.stop)
        switches = Switches._make(field[within] for field in self.switches)
        switches = switches._replace(level=switches.level - columns.start)
        return Scenarios(self.ln_motion[:, columns], self.source[:, columns], switches)


def among_levels(levels: Floats, x: Floats) -> tuple[Integers, Floats]:
    """Return the level below each x, and how far x is towards the next. The ends hold beyond."""
    held = np.fmax(x, levels[0])
    position = np.interp(np.log(held), np.log(levels), np.arange(len(levels)))
    below = np.minimum(position.astype(np.intp), len(levels) - 2)
    return below, position - below
