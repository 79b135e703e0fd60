"""Finding allowed designs all over a domain, however small a part of the box it is."""

from collections import deque
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from islands.basics.wording import listing
from islands.problem.allowed import Check
from islands.problem.enumeration import Enumeration
from islands.search.domain import Domain
from localsearch.parts.points import Array

CHAINS = 96
DRAWN_AT_ONCE = 4096
# Numbers drawn at random before giving up. Rules without slopes leave no other way.
DRAWS, BLIND_DRAWS = 200_000, 60_000_000
MOST_BLIND_DESIGNS = 6_000_000
GENERATIONS = 400
SHRINKINGS = 14


def survey(domain: Domain, rng: np.random.Generator, known: Array) -> None:
    """Give the domain its anchors. `known` points may be allowed, and then shorten the search.

    Raises:
        ValueError: No allowed design was found.
    """
    width = domain.space.width
    drawn = rng.random((DRAWN_AT_ONCE, width))
    found = drawn[domain.allows(drawn)]
    if len(found) < CHAINS:
        repaired, is_allowed = domain.repair(drawn[:CHAINS], rng)
        known = known[-DRAWN_AT_ONCE:]
        found = np.concatenate([found, repaired[is_allowed], known[domain.allows(known)]])
        if not len(found):
            found = _by_evolution(domain, rng, repaired)
        if not len(found):
            found = _by_chance(domain, rng, np.concatenate([repaired, drawn]))
        chains = wander(domain, found[np.resize(rng.permutation(len(found)), CHAINS)], rng)
        found = deque(islice(chains, min(12 * domain.space.chosen, 240)), 1).pop()
    domain.anchors = found[: 4 * CHAINS]


def _by_evolution(domain: Domain, rng: np.random.Generator, points: Array) -> Array:
    """Differential evolution on the offences, for rules with kinks that Newton steps stall at."""
    for _ in range(GENERATIONS):
        first, second = (points[rng.permutation(len(points))] for _ in range(2))
        leaders = points[rng.integers(len(points) // 5, size=len(points))]
        steps = rng.uniform(0.3, 1, (len(points), 1)) * (leaders - points + first - second)
        both = np.concatenate([points, (points + steps).clip(0, 1)])
        offences = domain.offences(both)
        if not offences.all():
            return both[offences == 0]
        if offences.min() == offences.max():  # nothing says which way to go
            break
        parents, children = np.split(offences, 2)
        kept = np.arange(len(points)) + len(points) * (children <= parents)
        points = both[kept[offences[kept].argsort()]]
    return points[:0]


def _by_chance(domain: Domain, rng: np.random.Generator, tried: Array) -> Array:
    space, rules = domain.space, domain.rules
    clauses = rules.clauses(space.from_unit(tried))
    is_blind = any(clause.is_flag and not clause.is_met.all() for clause in clauses)
    most = min((BLIND_DRAWS if is_blind else DRAWS) // space.width, MOST_BLIND_DESIGNS)
    every_design = Enumeration(Check(space, rules), rng)
    if (found := next(filter(len, every_design), None)) is not None:
        return space.to_unit(found)
    effort = "No design meets the rules"
    if not every_design.is_whole:
        effort = f"Neither a search nor {most:,} random designs found one that meets the rules"
        for _ in range(0, most, DRAWN_AT_ONCE):
            drawn = rng.random((DRAWN_AT_ONCE, space.width))
            if (is_allowed := domain.allows(drawn)).any():
                return drawn[is_allowed]
    never = [rules.texts[clause.rule] for clause in clauses if not clause.is_met.any()]
    often = [rules.texts[clause.rule] for clause in clauses if not clause.is_met.all()]
    named = listing(map(repr, dict.fromkeys(never or often)))
    raise ValueError(
        f"the rules allow no design within the bounds. {effort}: "
        f"{'nothing met' if never else 'nothing met all of'} {named}. If there is such a design, "
        "give it as `initial`, or state the rules so that they say how far off a design is"
    )


def wander(domain: Domain, points: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Move allowed points about, in place, and yield them after each move.

    Repairs leave them on the boundary, and chance all in one place. Each move is a slice
    sampler's (Neal 2003), along one variable or along the difference of two other points, which
    keeps to linear equalities.
    """
    size, width = points.shape
    for sweep in count():
        if sweep % 2:
            directions = points[rng.permutation(size)] - points[rng.permutation(size)]
        else:
            directions = np.eye(width)[rng.integers(width, size=size)]
        rows, low, high = np.arange(size), -np.ones(size), np.ones(size)
        for _ in range(SHRINKINGS):
            steps = rng.uniform(low, high)
            tries = points[rows] + steps[:, None] * directions[rows]
            is_taken = ((tries >= 0) & (tries <= 1)).all(axis=1)
            is_taken[is_taken] = domain.allows(tries[is_taken])
            points[rows[is_taken]] = tries[is_taken]
            low, high = np.where(steps < 0, [steps, high], [low, steps])[:, ~is_taken]
            if not len(rows := rows[~is_taken]):
                break
        yield points
