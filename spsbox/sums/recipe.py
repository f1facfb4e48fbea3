"""The model and the kind of signs, once they are settled."""

from __future__ import annotations

from dataclasses import dataclass

from spsbox import checks
from spsbox.sums import instruments
from spsbox.sums.data import Data, Options
from spsbox.sums.frames import response_name
from spsbox.sums.terms import Terms


@dataclass(frozen=True)
class Recipe:
    """What all shards of one model share."""

    terms: Terms
    response: str
    m: int
    seed: int
    balanced: bool = False
    endogenous: tuple[str, ...] = ()  # among the parameters' names, and in their order
    instruments: tuple[str, ...] = ()  # the excluded ones: those that are not regressors

    def __post_init__(self) -> None:
        checks.choose_m(self.m, self.balanced)
        checks.check_size(len(self.terms.names), self.m, len(self.instruments))
        instruments.check_names(self.terms.names, self.response, self.endogenous, self.instruments)

    @classmethod
    def of(cls, data: Data, options: Options) -> Recipe:
        terms = Terms.of(data.X, options.names, options.intercept, options.degree)
        return cls(
            terms,
            response_name(data.y),
            checks.choose_m(options.m, options.balanced, data.signs),
            checks.whole_number(options.seed, "seed"),
            bool(options.balanced),
            instruments.endogenous_terms(terms, options.endogenous),
            instruments.names_of(data.instruments),
        )

    @property
    def endogenous_positions(self) -> tuple[int, ...]:
        return tuple(self.terms.names.index(name) for name in self.endogenous)
