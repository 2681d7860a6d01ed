"""Schedules that hold when times slip: robust job shops, cyclic shops and hoist lines.

>>> import cpmodels as cm
>>> cm.solve(cm.example("juvin"), budget=2).objective
398

The public names are those in `__all__`. They load on first use, so that the command starts quickly.
"""

import importlib.util as _finder
import typing as _typing
from pathlib import Path as _Path

__version__ = "0.4.0"


def _check_not_hidden(package: str) -> None:
    """Our other two packages have common names, and a user's own module of such a name is found first. Say so."""
    spec, ours = _finder.find_spec(package), _Path(__file__).parents[1] / package / "__init__.py"
    if spec and spec.origin and _Path(spec.origin).resolve() != ours.resolve():
        raise ImportError(f"{spec.origin} hides the package {package!r} that cpmodels needs; rename it", name=package)


_check_not_hidden("instances")
_check_not_hidden("decomposition")

if _typing.TYPE_CHECKING:
    from cpmodels.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name.isidentifier() and not name.startswith("_") and _finder.find_spec(f"cpmodels.{name}"):
            return import_module(f"cpmodels.{name}")
        api = import_module("cpmodels.api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'cpmodels' has no attribute {name!r}")
        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
