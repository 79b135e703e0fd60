"""The table of method names. An island is a host, with refiners joined by "+"."""

from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Prior:
    """What an operator gets of the budget, apart from what it earns."""

    weight: float = 1.0  # it begins with this many times a host's share of the budget
    # Above 0: it pays late if at all, so it gets budget as the front stalls. That is half stalled
    # when, at the recent rate, as many evaluations again would add this part of its box.
    explores: float = 0.0
    waits: int = 0  # evaluations for each variable, by when it has that budget in full


@dataclass(frozen=True)
class Method:
    place: str  # module:class, below the package `islands.search`
    summary: str
    fits_models: bool = False  # which takes long, next to a very quick function
    prior: Prior = Prior()
    takes_noise: bool = False

    def load(self) -> Any:
        return load(self.place)


def load(place: str) -> Any:
    module, name = place.split(":")
    return getattr(import_module(f"islands.search.{module}"), name)


HOSTS = {
    "nsga2": Method("hosts.nsga2:Nsga2", "Nondominated sorting and crowding"),
    "moead": Method("hosts.moead:Moead", "Decomposition into weighted subproblems"),
    "sms-emoa": Method("hosts.sms_emoa:SmsEmoa", "Selection by hypervolume contribution"),
    "coordinate": Method("hosts.coordinate:CoordinateSearch", "One variable at a time"),
    "es": Method("hosts.es:EvolutionStrategy", "Gaussian steps from leaders"),
    "eda": Method("hosts.eda:EstimationOfDistribution", "Samples of the elite"),
    "adaptive-de": Method(
        "hosts.adaptive_de:AdaptiveDe",
        "DE on few or all variables",
        prior=Prior(explores=0.3, waits=200),
    ),
    "eps-myde": Method("hosts.eps_myde:EpsMyde", "Differential evolution with an ε-archive"),
    "ig-nsga2": Method("hosts.ig_nsga2:IgNsga2", "NSGA-II with chaotic perturbation"),
    "de": Method("hosts.de:DifferentialEvolution", "DE/rand/1/bin"),
    "moead-rbf": Method("hosts.moead_rbf.host:MoeadRbf", "MOEA/D on three RBF networks"),
    "mopso-svm": Method("hosts.mopso_svm.host:MopsoSvm", "A particle swarm on a regression model"),
    "monss": Method("hosts.monss:Monss", "Nelder-Mead moves alone, over groups of weights"),
    "eds": Method("hosts.eds:Eds", "Enhanced Directed Search: continuation along the front"),
    "sns": Method("hosts.sns:Sns", "Neighbourhood search for a family of fronts"),
    "pmoead": Method("hosts.pmoead:Pmoead", "MOEA/D for a family of fronts"),
}

REFINERS = {
    "bayes": Method(
        "refiners.bayes:Bayes",
        "Bayesian optimization, for small budgets",
        fits_models=True,
        prior=Prior(weight=40),
        takes_noise=True,
    ),
    "model": Method(
        "refiners.model:Model",
        "Trust-region search on a local Gaussian process",
        fits_models=True,
        prior=Prior(weight=8),
    ),
    "trend": Method(
        "refiners.trend:Trend",
        "Long steps on a model of a wide neighbourhood",
        fits_models=True,
        prior=Prior(weight=8),
    ),
    "restart": Method(
        "refiners.restart:Restart",
        "Model-based descents from new places",
        prior=Prior(explores=0.004),
        fits_models=True,
    ),
    "rivals": Method(
        "refiners.rivals:Rivals",
        "Model-based steps with one variable held away from its best value",
        prior=Prior(explores=3.0, waits=12),
        fits_models=True,
    ),
    "stretch": Method("refiners.stretch:Stretch", "Moves of neighbouring variables together"),
    "spm": Method("refiners.spm:Spm", "Subspace Polynomial Mutation along active constraints"),
    "gsa": Method("refiners.gsa.refiner:Gsa", "Gradient Subspace Approximation"),
    "dds": Method("refiners.dds:Dds", "Discrete Directed Search"),
    "ds": Method("refiners.ds:Ds", "Directed Search, with gradients"),
    "mosls": Method("refiners.mosls:Mosls", "Stochastic steps along active constraints"),
    "hnm": Method("refiners.hnm:Hnm", "Hypervolume Newton Method"),
    "hvds": Method("refiners.hvds:Hvds", "Hypervolume Directed Search"),
    "rough-sets": Method("refiners.rough_sets:RoughSets", "Sampling in rough-set atoms"),
    "simplex": Method("refiners.simplex.refiner:Simplex", "Nelder-Mead search"),
    "simplex2": Method("refiners.simplex2:Simplex2", "Nelder-Mead at the extremes and the knee"),
    "nss": Method("refiners.nss:Nss", "Nelder-Mead on each objective and towards the ideal point"),
    "eds": Method("refiners.eds:Eds", "Enhanced Directed Search: spreads points along the front"),
}

# Names from the literature that stand for a pairing.
ALIASES = {"demors": "eps-myde+rough-sets", "nss-ga": "nsga2+nss"}

# The pairings that the theses published. Others work too, where they make sense.
PUBLISHED = (
    "nsga2+spm",
    "moead+gsa",
    "moead+dds",
    "moead+ds",
    "ig-nsga2+gsa",
    "de+gsa",
    "sms-emoa+hnm",
    "sms-emoa+hvds",
    "moead+simplex",
    "moead+simplex2",
    "moead-rbf+simplex",
    "mopso-svm+rough-sets",
    *ALIASES,
)


def parse(name: str) -> tuple[str, list[str]]:
    """The host and the refiners that a name stands for."""
    first, *rest = (part.strip() for part in name.lower().split("+"))
    host, *refiners = *ALIASES.get(first, first).split("+"), *rest
    if host not in HOSTS:
        if host in REFINERS:
            raise ValueError(f'{host!r} is a local search: give it a host, as in "nsga2+{host}"')
        raise ValueError(_unknown("algorithm", host, [*HOSTS, *ALIASES]))
    return host, local_searches(refiners)


def local_searches(names: list[str]) -> list[str]:
    for place, name in enumerate(names):
        if name not in REFINERS:
            raise ValueError(_unknown("local search", name, list(REFINERS)))
        if name in names[:place]:
            raise ValueError(f"the island names the local search {name!r} twice")
    return names


def _unknown(kind: str, name: str, known: list[str]) -> str:
    close = get_close_matches(name, known, 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} The choices are: {', '.join(known)}"
