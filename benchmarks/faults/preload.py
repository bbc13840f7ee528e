"""Do once, before any fork, what each new process would otherwise do for itself."""

import gc
from importlib import import_module

from evalsys import catalogue, evaluators
from evalsys.analysis.versions import version_of
from evalsys.db import shipped, templates

MODULES = (
    "alembic.command",
    "duckdb_sqlalchemy",
    "evalsys.api.database",
    "evalsys.api.loading",
    "evalsys.db.duck",
    "evalsys.db.export",
    "evalsys.analysis.estimation",
    "evalsys.readers.tables",
    "pyarrow.dataset",
    "scipy.special",
)


def preload() -> None:
    """Import and compile. No database is opened, since a fork would lose DuckDB's threads."""
    for module in MODULES:
        import_module(module)
    for path in shipped.SQL.rglob("*.sql"):
        templates._environment().get_template(path.relative_to(shipped.SQL).as_posix())
    for name in evaluators.NAMES:
        version_of(name)
    catalogue.shipped()
    gc.freeze()
