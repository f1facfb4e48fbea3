"""Linear expressions in the parameters' names, such as "educ - exper" or "a >= 0, a + b = 1".

Each number is read as the nearest double, like a table's; the arithmetic on those is exact.
"""

from __future__ import annotations

import difflib
import itertools
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from spsbox.geometry.domain import Slab
from spsbox.interval.dyadic import round_nearest
from spsbox.text import printable, quoted

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_SIGN = re.compile(r"<=|>=|==|\*\*|[-+*/()=<>,;^≤≥−\n]")
_RUNS_ON = re.compile(r"\w[\w.(]|.\[")
_WORD = re.compile(r"`[^`]*`|[\w.]+(\([^()]*\))?(\[[^\]]*\])?|\S")
_CALL = re.compile(r"[^\W\d][\w.]*\(")
_SPELLINGS = {"==": "=", "<": "<=", "≤": "<=", ">": ">=", "≥": ">=", "−": "-", ";": ",", "\n": ",", "**": "^"}
_RELATIONS = ("=", "<=", ">=")
_MOST_CHARACTERS = 200_000
_MOST_DEPTH = 50


class Statement(NamedTuple):
    text: str
    sides: list[np.ndarray]  # each has the parameters' weights, then a constant
    relations: list[str]


def as_text(value: object) -> str | None:
    """A text, or several as one; None for anything else."""
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    return value if isinstance(value, str) else None


def combinations(text: str, names: Sequence[str]) -> tuple[list[list[Fraction]], tuple[str, ...]]:
    """The weights of each expression in a list of them, and its text."""
    statements = _Reader(text, names).statements()
    for label, (weights, *_), relations in statements:
        if relations or weights[-1] or not weights.any():
            raise ValueError(
                f"{quoted(label)} must be a combination of parameters, such as a - b, with no constant and "
                "no = or <"
            )
    return [list(s.sides[0][:-1]) for s in statements], tuple(s.text for s in statements)


class Conditions(NamedTuple):
    slabs: list[Slab]
    labels: tuple[str, ...]
    weights: list[list[Fraction]]  # as written, with all parameters on the left


def slabs(text: str, names: Sequence[str], bare_is_zero: bool = False) -> Conditions:
    """Each equality or inequality in a list of them."""
    found, labels, rows = [], [], []
    for label, sides, relations in _Reader(text, names).statements():
        if not relations:
            if not bare_is_zero:
                raise ValueError(f"{quoted(label)} needs =, <= or >=, as in a >= 0")
            label, sides, relations = f"{label} = 0", [sides[0], 0 * sides[0]], ["="]
        for relation, (left, right) in zip(relations, itertools.pairwise(sides), strict=True):
            *weights, constant = left - right
            if not any(weights):
                raise ValueError(f"{quoted(label)} says nothing about any parameter")
            lo, hi = -math.inf if relation == "<=" else -constant, math.inf if relation == ">=" else -constant
            found.append(Slab.of(weights, lo, hi))
            labels.append(label)
            rows.append(weights)
    return Conditions(found, tuple(labels), rows)


def describe(weights: Sequence[float], names: Sequence[str]) -> str:
    """The expression with these weights."""
    terms = [
        f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w):g}*'}{name}"
        for w, name in zip(weights, names, strict=True)
        if w
    ]
    return re.sub(r"^\+ |(?<=^-) ", "", " ".join(terms))


_Value = str | int | tuple[int, ...] | Fraction  # a sign, a parameter's index, those of a term, or a number


class _Token(NamedTuple):
    value: _Value
    start: int


class _Reader:
    """Names come first and are matched whole, since they may hold any sign: x1*x2, y[t-1], C(area)[T.2]."""

    def __init__(self, text: str, names: Sequence[str]) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise ValueError(f"the text has {len(text):,} characters; the limit is {_MOST_CHARACTERS:,}")
        self._text, self._names = text, list(names)
        terms: dict[str, tuple[int, ...]] = {}
        for index, name in enumerate(names):
            term = re.sub(r"\[[^\]]*\](?=:|$)", "", name)  # site[T.a]:x is a column of site:x
            terms[term] = (*terms.get(term, ()), index)
        known = terms | {name: index for index, name in enumerate(names)}
        self._longest_first = sorted((item for item in known.items() if item[0]), key=lambda i: -len(i[0]))
        self._tokens, place = [], 0
        while place < len(text):
            if text[place].isspace() and text[place] != "\n":
                place += 1
            else:
                value, length = self._token_at(place)
                self._tokens.append(_Token(value, place))
                place += length
        self._tokens = [_Token("", len(text)), *self._tokens[::-1]]

    def statements(self) -> list[Statement]:
        found = []
        while self._next != "":
            if self._take(","):
                continue
            start, term = self._tokens[-1].start, self._next
            is_term = isinstance(term, tuple) and self._tokens[-2].value in ("", ",", *_RELATIONS)
            sides, relations = [self._unit(self._tokens.pop().value) if is_term else self._sum(0)], []
            middle = self._tokens[-1].start
            while relation := self._take(*_RELATIONS):
                relations.append(relation)
                sides.append(self._sum(0))
            if self._next not in ("", ","):
                raise self._expected("+, -, a comma or the end")
            end = self._tokens[-1].start
            if is_term and isinstance(term, tuple):  # one statement for each of its columns
                for index in term:
                    label = f"{self._names[index]} {self._text[middle:end]}".strip()
                    found.append(Statement(label, [self._unit(index), *sides[1:]], relations))
            else:
                found.append(Statement(self._text[start:end].strip(), sides, relations))
        if not found:
            raise ValueError("the text names no parameter: it is empty")
        return found

    def _token_at(self, place: int) -> tuple[_Value, int]:
        text = self._text
        number = _NUMBER.match(text, place)
        for name, meaning in self._longest_first:
            if text.startswith(f"`{name}`", place):
                return meaning, len(name) + 2
            end = _end_of(name, text, place)
            if end and not _RUNS_ON.fullmatch(text[end - 1 : end + 1]) and (not number or end > number.end()):
                return meaning, end - place
        if text.startswith(("!=", "≠", "<>"), place):
            raise ValueError(f"{quoted(text)}: state the equality itself; a small p-value speaks against it")
        if number:
            value = round_nearest(Fraction(number[0]))
            if math.isinf(value):
                raise ValueError(f"the number {quoted(number[0])} is too large")
            return Fraction(value), len(number[0])
        if sign := _SIGN.match(text, place):
            return _SPELLINGS.get(sign[0], sign[0]), len(sign[0])
        word = next(_WORD.finditer(text, place))[0].strip("`")
        same = [name for name in self._names if name.casefold() == word.casefold()]
        if word.casefold() == "intercept" and len(same) == 1:  # a formula spells it with a capital
            return self._names.index(same[0]), len(word)
        near = same or difflib.get_close_matches(word, self._names, 1)
        is_function = word.endswith(")") and not any("(" in name for name in near)
        hint = (
            f"did you mean {quoted(near[0])}?"
            if near and not is_function
            else "only linear expressions are read."
        )
        shown = ", ".join(map(printable, self._names[:30])) + ", ..." * (len(self._names) > 30)
        raise ValueError(f"there is no parameter {quoted(word)}; {hint} The parameters are {shown}")

    @property
    def _next(self) -> _Value:
        return self._tokens[-1].value

    def _take(self, *signs: str) -> str:
        return str(self._tokens.pop().value) if self._next in signs else ""

    def _sum(self, depth: int) -> np.ndarray:
        total = self._product(depth)
        while sign := self._take("+", "-"):
            total = total + self._product(depth) if sign == "+" else total - self._product(depth)
        return total

    def _product(self, depth: int) -> np.ndarray:
        product = self._factor(depth)
        while (sign := self._take("*", "/", "^")) or (
            isinstance(self._next, int | tuple) and not product[:-1].any()
        ):
            factor = self._factor(depth)
            if sign == "^" or (factor[:-1].any() and (sign == "/" or product[:-1].any())):
                raise ValueError(
                    f"{quoted(self._text)} is not linear: a parameter can only be multiplied or divided by "
                    "a number"
                )
            if sign == "/" and not factor[-1]:
                raise ValueError(f"{quoted(self._text)} divides by zero")
            if sign == "/":
                product = product / factor[-1]
            else:
                product = factor * product[-1] if factor[:-1].any() else product * factor[-1]
        return product

    def _factor(self, depth: int) -> np.ndarray:
        if depth > _MOST_DEPTH:
            raise ValueError(f"{quoted(self._text)} is nested too deeply")
        if sign := self._take("+", "-"):
            return self._factor(depth + 1) * (1 if sign == "+" else -1)
        if self._take("("):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._expected("a closing bracket")
            return inner
        if isinstance(value := self._next, str):
            raise self._expected("a parameter or a number")
        if isinstance(value, tuple) and len(value) > 1:
            columns = ", ".join(printable(self._names[index]) for index in value[:5])
            raise ValueError(f"{quoted(self._text)} computes with a term of several parameters: {columns}")
        return self._unit(self._tokens.pop().value)

    def _unit(self, value: _Value) -> np.ndarray:
        """The weights of a number or a parameter."""
        weights = np.full(len(self._names) + 1, Fraction(0))
        if isinstance(value, int | tuple):
            weights[np.atleast_1d(value)] = Fraction(1)
        else:
            weights[-1] = value
        return weights

    def _expected(self, what: str) -> ValueError:
        rest = self._text[self._tokens[-1].start :]
        where = f"before {quoted(rest, 20)}" if rest else "at its end"
        return ValueError(f"cannot read {quoted(self._text)}: {what} is missing {where}")


def _end_of(name: str, text: str, start: int) -> int:
    """Where a name ends that starts here, or 0. A formula respaces its calls, so in those spaces are free."""
    if text.startswith(name, start):
        return start + len(name)
    call = _CALL.match(name)
    if not (call and text.startswith(call[0], start)):
        return 0
    loose = " *".join(map(re.escape, re.findall(r"[\w.]+(?: +[\w.]+)*|\S", name)))
    found = re.compile(loose).match(text, start)
    return found.end() if found else 0
