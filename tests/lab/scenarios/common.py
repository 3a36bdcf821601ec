"""Placements and findings that many scenarios share."""

from checking.scenario import MIB, violation

ON_0, ON_1, ON_2, ON_3 = ({node: 4 * MIB} for node in range(4))
OVER_1_2_3 = {1: MIB, 2: MIB, 3: MIB}
OVER_2_3 = {2: 2 * MIB, 3: 2 * MIB}


def touched_early(size=4 * MIB, where="buffer"):
    return violation("touched-before-policy", size, where)
