"""Count, sum, min and max over frames, for rules and queries alike."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from chasepipe.chase.builtins import SMALL_INTEGER, Codec
from chasepipe.chase.codec import IdCodec
from chasepipe.chase.state import State
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import COUNT, ColumnType, col, concat, lit, when
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.joins import bind
from chasepipe.engines.protocol import Engine
from chasepipe.engines.tables import Candidates
from chasepipe.logic.builtins import aggregate
from chasepipe.logic.rules import Aggregate, Rule
from chasepipe.logic.terms import Variable
from chasepipe.tbox.planning.model import Aggregation, Stratum

if TYPE_CHECKING:
    import pyarrow as pa

log = logging.getLogger(__name__)


def aggregated(state: State, aggregation: Aggregation) -> Candidates:
    """The step of the chase."""
    columns = {variable: f"v{position}" for position, variable in enumerate(aggregation.columns)}
    results = {call.variable: f"r{position}" for position, call in enumerate(aggregation.aggregates)}
    groups = list(columns.values())[: aggregation.groups]
    matches = bind(state.tables.scan([aggregation.matches]), list(columns.values()))
    values = apply_aggregates(IdCodec(state), matches, groups, aggregation.aggregates, columns | results)
    if matches.rows and any(call.function != "count" for call in aggregation.aggregates):
        values = state.engine.materialize(values)
        wanted = (
            state.engine.rows(matches.select(*groups).distinct().group_by([], groups=COUNT))[0][0]
            if groups
            else 1
        )
        if lost := wanted - (values.rows or 0):
            cause = "hold an unknown value or, in a sum, one that is no number"
            log.warning(
                "%s: %s groups give no fact, as they %s", aggregation.rule.origin.place, f"{lost:,}", cause
            )
    terms = {f"a{position}": col(name) for position, name in enumerate([*groups, *results.values()])}
    return Candidates(values.select(p=lit(aggregation.result, "id"), **terms), [aggregation.result])


def apply_aggregates(
    codec: Codec,
    matches: Frame,
    groups: Sequence[str],
    aggregates: Sequence[Aggregate],
    columns: Mapping[Variable, str],
) -> Frame:
    """The groups, and a column for each aggregate. A group is left out where one of them has no value."""
    result = None
    for call in aggregates:
        over = [columns[variable] for variable in call.over]
        tuples = matches.select(*dict.fromkeys([*groups, *over])).distinct()
        if call.function == "count":
            values = tuples.group_by(groups, value=COUNT).select(*groups, value=col("value").cast("text"))
        else:
            keyed = tuples.select(*groups, key=col(over[0]))
            keyed = codec.decode(keyed, ["key"], call.function != "sum")
            values = of_values(codec.engine, codec.column_type, keyed, groups, call.function)
        column = codec.encode(values, ["value"]).select(*groups, **{columns[call.variable]: col("value")})
        result = result.join(column) if result else column
    assert result
    return result


def of_values(
    engine: Engine, group_type: ColumnType, keyed: Frame, groups: Sequence[str], function: str
) -> Frame:
    """The engine folds each group's small integers into one value, and Python takes it from there."""
    keyed = engine.materialize(keyed)
    small = col("key").matches(SMALL_INTEGER)
    number = when((small, col("key")), otherwise="0").cast("int")
    folded = keyed.filter(small).group_by(groups, key=number.aggregate(function))  # type: ignore[arg-type]
    folded = folded.filter(~col("key").is_missing()).select(
        *groups, key=col("key").cast("text"), times=lit(1)
    )
    others = keyed.filter(~small).group_by([*groups, "key"], times=COUNT)
    quoted = col("key").replace("\\", "\\\\").replace('"', '\\"')
    item = concat('["', quoted, '",', col("times").cast("text"), "]")
    listed = (
        union([folded, others])
        .select(*groups, item=item)
        .group_by(groups, items=col("item").aggregate("sorted_text"))
    )
    schema = dict.fromkeys(groups, group_type)
    return listed.map_batches(partial(_aggregate, function, groups), **schema, value="text")


def _aggregate(function: str, groups: Sequence[str], batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    import pyarrow as pa

    lists = (json.loads(f"[{items or ''}]", strict=False) for items in batch["items"].to_pylist())
    results = (
        aggregate(function, [(keys.constant_of(key), times) for key, times in counted]) for counted in lists
    )
    values = pa.array([keys.key_of(result) if result else None for result in results], pa.string())
    yield batch.append_column("value", values).select([*groups, "value"]).filter(values.is_valid())


class AggregateStep(Step):
    """Once in each stratum: what an aggregate reads is complete by then."""

    def __init__(self, state: State, hierarchy: Hierarchy) -> None:
        self._state, self._hierarchy = state, hierarchy
        self._waiting: list[Aggregation] = []

    def enter(self, stratum: Stratum, is_enabled: Callable[[Rule], bool]) -> None:
        self._waiting = [aggregation for aggregation in stratum.aggregations if is_enabled(aggregation.rule)]

    def rounds(self) -> Iterator[Outcome]:
        if self._waiting:
            self._hierarchy.add([aggregated(self._state, aggregation) for aggregation in self._waiting])
            self._waiting = []
            yield Outcome("aggregates")
