"""What a program can read from the public interface and from stored objects."""

import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np

import monoquad

HERE = Path(__file__).parent


def path_of(version, suffix):
    """Return where a format is pinned.

    NumPy 1 cannot open what NumPy 2 has pickled. So format 2, which was stored under NumPy 2, was
    also stored by the same release under the lowest versions that we support.
    """
    lowest = version > 1 and np.__version__.startswith("1.")
    return HERE / f"format_{version}{'_numpy_1' * lowest}{suffix}"


class Ramp:
    """A user's measure, length on (0, 4). A stored pickle names this class."""

    def mass(self, lo, hi):
        return np.clip(hi, 0, 4) - np.clip(lo, 0, 4)

    def atom(self, x):
        return np.zeros(x.shape)

    def quantile(self, lo, hi, q):
        return np.clip(lo, 0, 4) + q * self.mass(lo, hi)


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def interface():
    """Return the parameters of each function and method, and the attributes of each class."""
    found = {"Integrator": _parameters(monoquad.Integrator)}
    for name in monoquad.__all__:
        thing = getattr(monoquad, name)
        if inspect.isfunction(thing):
            found[name] = _parameters(thing)
        elif inspect.isclass(thing):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            names = {a for a in [*vars(thing), *(f.name for f in fields)] if a[0] != "_"}
            found[f"{name} attributes"] = sorted(names)
            for attribute in sorted(names):
                if inspect.isfunction(method := getattr(thing, attribute, None)):
                    found[f"{name}.{attribute}"] = _parameters(method)
    return found


def answers(stored):
    """Return every number that a stored object gives."""
    if isinstance(stored, monoquad.Study):
        columns = [column for key, column in stored.to_dict().items() if key != "method"]
        numbers = [*columns, stored.reference, stored.reference_error]
    elif isinstance(stored, monoquad.Result):
        names = ("certificate", "risk", "uncertified", "lower", "upper", "nfev", "status")
        numbers = [*stored, *(getattr(stored, name) for name in names)]
        numbers += [stored.points[:5], stored.values[:5], len(stored.message + stored.guarantee)]
    elif isinstance(stored, getattr(monoquad, "Cumulative", ())):  # the first release has none
        numbers = [*map(np.ravel, (*stored, stored.x)), stored.nfev, answers(stored.result)]
        numbers += [stored.result.turns]
    else:
        at = np.array([0.3, 0.5, 0.65, 1.0])
        numbers = [stored(at), stored.lower(at), stored.upper(at), *stored.cumulative(at)]
        numbers += [stored.certificate, stored.uncertified, stored.p, answers(stored.result)]
        if stored.points[0] >= 0:  # the one that turns has no inverse
            numbers += stored.inverse(at)
    return np.hstack(numbers).astype(float).tolist()


def record(version, objects):
    """Write the pickle of some objects, and beside it the interface and what they answer."""
    data = pickle.dumps(objects, protocol=4)
    path_of(version, ".pkl").write_bytes(data)
    objects = pickle.loads(data)  # a distribution that cannot be pickled is lost on the way
    facts = {"interface": interface(), "answers": {k: answers(v) for k, v in objects.items()}}
    lines = [
        ",\n".join(f"  {json.dumps(key)}: {json.dumps(row)}" for key, row in part.items())
        for part in facts.values()
    ]
    text = '{{"interface": {{\n{}\n}}, "answers": {{\n{}\n}}}}\n'.format(*lines)
    path_of(version, ".json").write_text(text)
