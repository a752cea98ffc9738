"""What a config's `target` and `deterministic` change in a code."""

import math
from collections.abc import Mapping
from dataclasses import replace

from rtgm_cli.codes.code import Code


def with_uniform_hazard(code: Code, rate: float) -> Code:
    """Return the code with every uniform hazard at an annual `rate`, unless that is its own."""
    if math.isclose(rate, code.target.uniform_hazard, rel_tol=1e-9):
        return code
    quantities = (replace(mapped, rate=mapped.rate and rate) for mapped in code.quantities)
    return replace(code, quantities=tuple(quantities))


def with_mce_g_limits(code: Code, stated: float | Mapping[str, float] | None) -> Code:
    """Return the code with other lower limits (g) on MCE_G: one for all, or by class."""
    if stated is None or (mce_g := code.beside_spectrum) is None:
        return code
    given = stated if isinstance(stated, Mapping) else dict.fromkeys(mce_g.lower_limits, stated)
    by_class = {str(code.class_of(name, None)): limit for name, limit in given.items()}
    changed = replace(mce_g, lower_limits={**mce_g.lower_limits, **by_class})
    quantities = (changed if mapped is mce_g else mapped for mapped in code.quantities)
    return replace(code, quantities=tuple(quantities))
