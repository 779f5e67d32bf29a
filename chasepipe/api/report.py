from __future__ import annotations

import os
from typing import Any

from chasepipe.api.info import StorePath
from chasepipe.engines import open_engine
from chasepipe.files import locations
from chasepipe.job import default_engine
from chasepipe.services.reporting.page import render_report
from chasepipe.store import open_version
from chasepipe.store.reading import Saved


def report(
    store: StorePath,
    output: str | os.PathLike[str] | None = None,
    *,
    engine: str | None = None,
    spark: Any = None,
    work_dir: str | None = None,
) -> str:
    """One self-contained HTML page about a version of a store. It is also written to `output`, if given."""
    version = open_version(os.fspath(store))
    with open_engine(engine or default_engine(spark), spark, work_dir) as opened:
        page = render_report(Saved(version, opened))
    if output is not None:
        locations.write_bytes(os.fspath(output), page.encode(errors="backslashreplace"))
    return page
