"""A table as the rows of an ARX model, streamed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

from spsbox.dynamics.lags import Lags, lagged
from spsbox.dynamics.record import Column, Plan, Record
from spsbox.tables import Chunk, Table
from spsbox.tables.columns import Roles, advised_chunks
from spsbox.tables.derived import DerivedTable
from spsbox.text import quoted

_LAGGED = re.compile(r"(.+)\[t(?:\s*-\s*(\d{1,6}))?\]").fullmatch


def name_and_lag(table: Table, text: str) -> tuple[str, int]:
    """A column, or a lag of one that is written as r[t-2]."""
    match = None if text in table.columns else _LAGGED(text)
    return (match[1], int(match[2] or 0)) if match else (text, 0)


def column_and_lag(table: Table, text: str, signals: Mapping[str, str]) -> tuple[str, int]:
    """`signals` has the model's name for each column, such as u for x1, and that name serves too."""
    name, lag = name_and_lag(table, text)
    return next((column for column in signals if signals[column] == name), None) or table.find(name), lag


class LaggedTable(DerivedTable):
    """The lags, the output and the instruments as columns. Its rows can be read once."""

    def __init__(
        self, table: Table, lags: Lags, roles: Roles, intercept: bool, endogenous: tuple[str, ...] | None
    ) -> None:
        """`roles` has the table's own names for the output and the inputs. Instruments may be lags."""
        signals = dict(zip((roles.y, *roles.x), (lags.output, *lags.inputs), strict=True))
        given = [column_and_lag(table, name, signals) for name in roles.instruments]
        carried = [roles.weights] if roles.weights else []
        numeric = list(dict.fromkeys([roles.y, *roles.x, *(name for name, _ in given), *carried]))
        plan = Plan(
            lags,
            intercept,
            tuple(
                Column(lagged(signals.get(name, name), lag) if lag else name, numeric.index(name), lag)
                for name, lag in given
            ),
            tuple(Column(name, numeric.index(name)) for name in carried),
            endogenous,
            roles.groups is not None,
        )
        self.record = Record(plan, advised_chunks(table, roles, numeric))
        for name in set(lags.names) & {*self.record.instruments, *carried}:
            raise ValueError(f"{quoted(name)} is a regressor already; an input's own lags need no naming")
        made = Roles(lags.output, lags.names, roles.weights, roles.groups, self.record.instruments)
        super().__init__(table, self.record.columns, made)

    def chunks(self, numeric: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        order = [self.record.columns.index(name) for name in numeric]
        for chunk in self.record.rows():
            yield Chunk(chunk.values[:, order], chunk.labels, chunk.kept)
