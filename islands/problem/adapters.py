"""Problems written for pymoo or pygmo, as they are.

Neither library is imported here unless the object needs it. Their derivatives are not used.
"""

import re
import reprlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import cloudpickle
import numpy as np

from islands.basics.wording import warn
from islands.problem.definition import Problem
from islands.problem.variables import Choice, Integer, Permutation, Real, Variable
from localsearch.parts.points import Array

FEWEST_ITEMS = 4  # with fewer variables, such bounds are as likely to be chance
_PERMUTATION_PROBLEMS = "TravelingSalesman", "FlowshopScheduling"
_MAY_BE_A_PERMUTATION = (
    "The pymoo problem {} has the shape of a permutation, {}. Set `permutation = True` on it for "
    "orders, or `permutation = False` for plain integers."
)
# Keys in pymoo's `out`: values, their derivatives, and what wrappers set aside.
_PYMOOS_OWN = re.compile(r"d{0,2}[FGH]|__\w+__")


def as_problem(given: Any) -> Problem:
    """`given` as an `islands.Problem`, from a pymoo problem or a pygmo problem or UDP."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, type):
        raise TypeError(f"the problem is the class {given.__name__}: pass an instance of it")
    if _is_of(given, "pymoo", "Problem"):
        return _from_pymoo(given)
    if hasattr(given, "fitness") and hasattr(given, "get_bounds"):
        return _from_pygmo(given)
    if _is_of(given, "pygmo"):  # its compiled problems show their methods only once wrapped
        import pygmo

        try:
            return _from_pygmo(pygmo.problem(given))
        except NotImplementedError:
            pass
    advice = ""
    if callable(given):
        advice = ". Wrap a function: islands.Problem(function, variables=[(0, 1)], objectives=2)"
    elif _is_of(given, "islands", "Study"):
        advice = ". Pass the study's `problem`"
    raise TypeError(
        "the problem must be an islands.Problem, or a problem of pymoo or pygmo, "
        f"not {reprlib.repr(given)}{advice}"
    )


def _is_of(given: Any, package: str, name: str | None = None) -> bool:
    return any(
        cls.__module__.partition(".")[0] == package and name in (None, cls.__name__)
        for cls in type(given).__mro__
    )


def _box(name: str, low: Any, high: Any, integers: int) -> list[Variable]:
    """Variables between two vectors of bounds, of which the last `integers` are whole."""
    variables: list[Variable] = []
    for place, (least, most) in enumerate(zip(low, high, strict=True)):
        if not np.isfinite([least, most]).all():
            raise ValueError(
                f"x{place + 1} of {name} has the bounds ({least}, {most}): set finite ones"
            )
        is_whole = place >= len(low) - integers
        variables.append(Integer(np.ceil(least), np.floor(most)) if is_whole else Real(least, most))
    return variables


class _NoAlgorithm:
    """Stands where pymoo passes its algorithm to a problem that has `requires_kwargs`."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise TypeError(
            f"the pymoo problem reads algorithm.{name}, but no pymoo algorithm is running: "
            "make its values depend on the design alone"
        )


def _in_turn(function: Callable[[Any], Any], X: Array) -> list[Any]:
    """Takes the place of a parallel runner, as each call is of one design."""
    return [function(x) for x in X]


def _nested(problem: Any) -> list[Any]:
    """A pymoo problem and those that it wraps."""
    found = [problem]
    for outer in found:
        for inner in vars(outer).values():
            if _is_of(inner, "pymoo", "Problem") and not any(inner is known for known in found):
                found.append(inner)
    return found


def _for_workers(problem: Any) -> Any:
    """A shallow copy that pickles whole, and without the pools of its runners."""
    originals = _nested(problem)
    copies = {id(original): object.__new__(type(original)) for original in originals}
    for original in originals:
        members = vars(copies[id(original)])
        members.update({k: copies.get(id(v), v) for k, v in vars(original).items()})
        # pymoo would send None for these, though its own solver evaluates with them.
        members["exclude_from_serialization"] = None
        runner = members.get("elementwise_runner")
        if _is_of(runner, "pymoo") or not _can_be_pickled(runner):
            members["elementwise_runner"] = _in_turn
    return copies[id(problem)]


def _can_be_pickled(value: Any) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


def _counts(problem: Any) -> dict[str, int]:
    return {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}


@cache
def _reading_columns(kind: Any) -> Any:
    """A subclass that turns `np.array([f1, f2])` round. pymoo would mix up the designs' values."""

    class Reading(kind):
        def _format_dict(self, out: dict[str, Any], rows: int, *others: Any) -> Any:
            for part, count in _counts(self).items():
                if count != rows and getattr(out.get(part), "shape", None) == (count, rows):
                    out[part] = out[part].T
            return super()._format_dict(out, rows, *others)

    Reading.__name__ = kind.__name__
    return Reading


@dataclass(frozen=True)
class _PymooFunction:
    problem: Any
    dtype: type

    def __reduce__(self) -> Any:
        return _PymooFunction, (_for_workers(self.problem), self.dtype)

    def __call__(self, x: Any) -> Array | list[dict[Any, Any]]:
        """One design, or a row each of several. Values have names if there are further outputs."""
        X: Array
        if not isinstance(x, dict):
            X = np.atleast_2d(x).astype(self.dtype)
        elif self.problem.elementwise:
            X = np.array([x])
        else:
            rows = zip(*(column.tolist() for column in x.values()), strict=True)
            X = np.array([dict(zip(x, row, strict=True)) for row in rows])
        values, further = self._evaluate(X)
        if not any(further):
            return values
        counts = _counts(self.problem).items()
        names = [f"{part.lower()}{place + 1}" for part, count in counts for place in range(count)]
        return [
            {f"{key}_" if key in names else key: it for key, it in others.items()}
            | dict(zip(names, row, strict=True))
            for row, others in zip(values, further, strict=True)
        ]

    def _evaluate(self, X: Array) -> tuple[Array, list[dict[Any, Any]]]:
        problem, counts = self.problem, _counts(self.problem)
        if len(X) > 1 and not type(problem).__module__.startswith("pymoo."):
            if len(X) in counts.values():  # a square would not show which way round it is
                most, last = self._evaluate(X[:-1]), self._evaluate(X[-1:])
                return np.vstack([most[0], last[0]]), most[1] + last[1]
            problem = object.__new__(_reading_columns(problem.__class__))
            problem.__dict__ = vars(self.problem)
        # All three, as pymoo's solver asks: wrappers make objectives of the constraints within.
        out = problem.evaluate(
            X, return_values_of=["F", "G", "H"], return_as_dictionary=True, algorithm=_NoAlgorithm()
        )
        further: list[dict[Any, Any]] = [{} for _ in X]
        for key, given in out.items():
            if not _PYMOOS_OWN.fullmatch(str(key)):
                for row, others in enumerate(further):
                    others[key] = given[row] if given.shape[:1] == (len(X),) else given
        return np.column_stack([out[part] for part, count in counts.items() if count]), further


def _from_pymoo(problem: Any) -> Problem:
    name = problem.name() if callable(problem.name) else problem.name
    dtype = _pymoo_type(problem.vtype)
    if any(_is_of(part, "pymoo", "DynamicProblem") for part in _nested(problem)):
        message = f"the pymoo problem {name} is dynamic, and is solved at its present time only"
        warnings.warn(message, stacklevel=2)
    variables: Any
    items, doubt = _permuted_items(problem, dtype)
    notes = [_MAY_BE_A_PERMUTATION.format(name, doubt)] if doubt else []
    for note in notes:
        warn(note)
    if items is not None:
        variables, dtype = Permutation(items), int
    elif getattr(problem, "vars", None):
        variables = {key: _pymoo_variable(key, entry) for key, entry in problem.vars.items()}
    elif problem.n_var < 1 or (dtype is not bool and not problem.has_bounds()):
        raise ValueError(f"the pymoo problem {name} needs n_var and the bounds xl and xu, or vars")
    elif isinstance(problem.xl, Mapping) or isinstance(problem.xu, Mapping):
        raise ValueError(f"the pymoo problem {name} has bounds by name: state them in vars")
    else:
        bounds = (problem.xl, problem.xu) if problem.has_bounds() else (0, 1)
        low, high = (np.broadcast_to(np.asarray(b, float), problem.n_var) for b in bounds)
        variables = _box(name, low, high, 0 if dtype is float else problem.n_var)
    adapted = Problem(
        _PymooFunction(problem, dtype),
        variables,
        problem.n_obj,
        problem.n_ieq_constr,
        problem.n_eq_constr,
        vectorized=not problem.elementwise,
        name=name,
    )
    adapted.notes += notes
    return adapted


def _permuted_items(problem: Any, dtype: type) -> tuple[range | None, str | None]:
    """The items if it is taken as a permutation, and what was decided if that is in doubt.

    pymoo keeps a permutation in its operators, so a problem shows it only by its shape.
    """
    count, stated = problem.n_var, getattr(problem, "permutation", None)
    is_stated = isinstance(stated, int | np.bool_)  # anything else is the problem's own data
    if (is_stated and not stated) or getattr(problem, "vars", None):
        return None, None
    bounds: list[float] = []
    if problem.has_bounds() and not isinstance(problem.xl, Mapping):
        bounds = [*np.unique(problem.xl).tolist(), *np.unique(problem.xu).tolist()]
    if is_stated or any(_is_of(problem, "pymoo", name) for name in _PERMUTATION_PROBLEMS):
        first = int(bounds[0]) if len(bounds) == 2 and bounds[1] - bounds[0] == count - 1 else 0
        return range(first, first + count), None
    # pymoo's own tours have the bounds 0 and n, and users copy that.
    if dtype is not int or count < 3 or bounds not in ([0, count - 1], [0, count], [1, count]):
        return None, None
    if bounds == [0, count - 1] and count >= FEWEST_ITEMS:
        return range(count), f"so only orders of 0 to {count - 1} are tried"
    return None, "but is taken as plain integers, which may repeat"


def _pymoo_type(vtype: Any) -> type:
    try:
        return {"b": bool, "i": int, "u": int}.get(np.dtype(vtype).kind, float)
    except TypeError:  # pymoo takes anything as a hint
        return float


def _pymoo_variable(name: str, variable: Any) -> Variable:
    try:
        if _is_of(variable, "pymoo", "Binary"):
            return Choice([False, True])
        if _is_of(variable, "pymoo", "Choice"):
            return Choice(variable.options)
        if _is_of(variable, "pymoo", "Integer"):
            return Integer(*variable.bounds)
        if _is_of(variable, "pymoo", "Real"):
            return Real(*variable.bounds)
        raise TypeError(f"expected pymoo's Real, Integer, Binary or Choice, not {variable!r}")
    except (TypeError, ValueError) as error:
        raise type(error)(f"variable {name}: {error}") from None


@dataclass(frozen=True, eq=False)
class _PygmoFunction:
    problem: Any
    order: Array  # pygmo has equalities before inequalities
    slack: Array

    def __call__(self, x: Array) -> Array:
        values = np.asarray(self.problem.fitness(x), float).ravel()
        # A wrong length is passed on, to be reported as any function's is.
        return values[self.order] - self.slack if len(values) == len(self.order) else values


def _from_pygmo(problem: Any) -> Problem:
    """An inequality's tolerance is subtracted from it. Equalities share the least of theirs."""

    def asked(method: str, otherwise: Any) -> Any:
        return getattr(problem, method)() if hasattr(problem, method) else otherwise

    name = asked("get_name", type(problem).__name__)
    name = name.removesuffix("'>").rpartition(".")[2] if name.startswith("<class") else name
    objectives, equalities = asked("get_nobj", 1), asked("get_nec", 0)
    inequalities = asked("get_nic", 0)
    first, total = objectives + equalities, objectives + equalities + inequalities
    order = np.r_[:objectives, first:total, objectives:first]
    tolerances = np.broadcast_to(getattr(problem, "c_tol", 0.0), total - objectives)
    slack = np.r_[np.zeros(objectives), tolerances[equalities:], np.zeros(equalities)]
    # pygmo's default of 0 could never be met, so ours stands in for it.
    stated = [float(tolerance) for tolerance in tolerances[:equalities] if tolerance > 0]
    options: dict[str, Any] = {"tolerance": min(stated)} if stated else {}
    low, high = problem.get_bounds()
    variables = _box(name, low, high, asked("get_nix", 0))
    function = _PygmoFunction(problem, order, slack)
    return Problem(function, variables, objectives, inequalities, equalities, name=name, **options)
