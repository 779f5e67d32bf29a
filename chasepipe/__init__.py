"""Materialize ontologies and existential rules over Parquet, on Spark or Polars.

The names in `__all__` are the public API. Everything else may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chasepipe.errors import ChasepipeError, InconsistentError, InputError, LimitError

if TYPE_CHECKING:
    from chasepipe.api.analyze import Analysis, analyze, plan
    from chasepipe.api.answers import Answers
    from chasepipe.api.diff import Diff, diff
    from chasepipe.api.explain import Explanation, Repair, Violations, explain, explain_violations, repair
    from chasepipe.api.export import Export, export, facts
    from chasepipe.api.history import prune, publish, rollback, versions
    from chasepipe.api.info import StoreInfo, info
    from chasepipe.api.module import Module, module
    from chasepipe.api.query import query
    from chasepipe.api.report import report
    from chasepipe.api.run import run
    from chasepipe.api.services import Classification, Entailment, classify, entails
    from chasepipe.api.update import update

__all__ = [
    "Analysis",
    "Answers",
    "ChasepipeError",
    "Classification",
    "Diff",
    "Entailment",
    "Explanation",
    "Export",
    "InconsistentError",
    "InputError",
    "LimitError",
    "Module",
    "Repair",
    "StoreInfo",
    "Violations",
    "analyze",
    "classify",
    "diff",
    "entails",
    "explain",
    "explain_violations",
    "export",
    "facts",
    "info",
    "module",
    "plan",
    "prune",
    "publish",
    "query",
    "repair",
    "report",
    "rollback",
    "run",
    "update",
    "versions",
]

# Loaded on first use, so that `chasepipe --help` and an Airflow DAG import no engine.
_MODULES = {
    "analyze": ("Analysis", "analyze", "plan"),
    "answers": ("Answers",),
    "diff": ("Diff", "diff"),
    "export": ("Export", "export", "facts"),
    "explain": ("Explanation", "Repair", "Violations", "explain", "explain_violations", "repair"),
    "history": ("prune", "publish", "rollback", "versions"),
    "info": ("StoreInfo", "info"),
    "module": ("Module", "module"),
    "query": ("query",),
    "report": ("report",),
    "run": ("run",),
    "update": ("update",),
    "services": ("Classification", "Entailment", "classify", "entails"),
}


def __getattr__(name: str) -> Any:
    for file, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"chasepipe.api.{file}"), name)
    raise AttributeError(f"module 'chasepipe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
