"""The value of a formula's factor on some rows.

A formula may come from someone else's file, so it never reaches `eval`: what is not listed here is refused.
Every function works row by row, or by constants learned from all rows, so chunks cannot change a value.
"""

from __future__ import annotations

import ast
import contextlib
import copy
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from spsbox.formulas.factors import CONTRASTS, Contrast, Labels, Seen, coded
from spsbox.formulas.syntax import Symbol, called, columns_in
from spsbox.formulas.transforms import TRANSFORMS, BadRow
from spsbox.interval.dyadic import Floats
from spsbox.text import printable, quoted

Columns = Mapping[str, Floats | Labels]

_UNARY = (
    "abs absolute arccos arccosh arcsin arcsinh arctan arctanh cbrt ceil cos cosh deg2rad degrees exp exp2 "
    "expm1 fabs floor log log10 log1p log2 rad2deg radians reciprocal rint sign sin sinh sqrt square tan "
    "tanh trunc"
)
_BINARY = "add arctan2 divide hypot maximum minimum mod multiply power subtract"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    # Wrapped, since numpy would take one more argument as the array to overwrite.
    **{name: partial(lambda f, x, /: f(x), getattr(np, name)) for name in _UNARY.split()},
    **{name: partial(lambda f, a, b, /: f(a, b), getattr(np, name)) for name in _BINARY.split()},
    "clip": lambda x, lo, hi, /: np.clip(x, lo, hi),
    "round": lambda x, decimals=0, /: np.round(x, int(decimals)),
}
_CONSTANTS = {"np.pi": np.pi, "np.e": np.e, "np.inf": np.inf}
_ARITHMETIC = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_TESTS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
}


class Lesson(NamedTuple):
    """A tally of some rows, and how to get constants or levels from that of all rows."""

    factor: str
    tally: Any
    settle: Callable[[Any], Sequence[Any]]


class Unlearned(Exception):
    """A factor needs what only a pass over all rows can tell."""

    def __init__(self, key: str, lesson: Lesson) -> None:
        self.key, self.lesson = key, lesson


@contextlib.contextmanager
def blaming(factor: str) -> Iterator[None]:
    try:
        yield
    except BadRow as bad:
        raise BadRow(f"{quoted(factor)}: {bad.problem}", bad.row) from None
    except (ValueError, TypeError, ArithmeticError, LookupError) as error:
        raise ValueError(f"{quoted(factor)} in the formula: {printable(error)}") from None


class Interpreter:
    """Evaluates one factor. `learned` has levels, and constants as hexadecimal doubles."""

    def __init__(self, factor: str, columns: Columns, learned: Mapping[str, Sequence[str]]) -> None:
        self._factor, self._columns, self._learned = factor, columns, learned

    def value(self, tree: ast.expr) -> Any:
        """A column, a dict of columns, or formulaic's mark of a factor with its levels."""
        with blaming(self._factor), np.errstate(all="ignore"):
            if isinstance(tree, ast.Call) and called(tree) == "C":
                args, keywords = self._arguments(tree)
                is_test = bool(tree.args) and isinstance(tree.args[0], ast.Compare)
                return _call(partial(self._categorical, is_test), args, keywords)
            value = self._evaluate(tree)
            if isinstance(value, Labels):
                return self._categorical(False, value)
            for column in value.values() if isinstance(value, dict) else [value]:
                self._finite(column, tree)
            return value

    def _categorical(self, is_test: bool, data: Any, contrasts: Any = None, *, levels: Any = None) -> Any:
        if not isinstance(contrasts, Contrast | None):
            raise ValueError(f"the contrasts must be one of {', '.join(CONTRASTS)}")
        if not isinstance(data, Labels):
            data = self._finite(data)
            data = (
                Labels(np.where(data, "True", "False").astype(object)) if is_test else Labels.of_numbers(data)
            )
        if levels is None:
            levels = self._recall(f"levels of {self._factor}", lambda: Seen.of(data), Seen.levels)
        elif not isinstance(levels, list):
            raise ValueError("levels must be a list")
        return coded(data, [str(level) for level in levels], contrasts or Contrast("Treatment"))

    def _recall(self, key: str, tally: Callable[[], Any], settle: Callable[[Any], Any]) -> Sequence[str]:
        if key not in self._learned:
            raise Unlearned(key, Lesson(self._factor, tally(), settle))
        return self._learned[key]

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case Symbol(value=str(name)) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case Symbol(value=str(name)) if name in CONTRASTS:
                return Contrast(name)
            case ast.Constant(value=None | int() | float() | str()) if not isinstance(node, Symbol):
                return node.value
            case ast.Name(id=name):
                return self._columns[name]
            case ast.List(elts=items) | ast.Tuple(elts=items) if not columns_in(node):
                return [self._evaluate(item) for item in items]
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int(number))):
                return -number
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self._number(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
            case ast.UnaryOp(op=ast.Invert() | ast.Not()):
                return _test(np.equal, self._number(node.operand), 0.0)
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write a power as x**2")
            case ast.BinOp(op=op) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(node.left), self._number(node.right))
            case ast.BinOp(op=op) if type(op) in _TESTS:
                return _test(_TESTS[type(op)], self._number(node.left), self._number(node.right))
            case ast.Compare(left=left, ops=ops, comparators=others):
                return reduce(np.multiply, map(self._compare, [left, *others], ops, others))
            case ast.Call() if called(node):
                return self._apply(node)
        raise ValueError(f"{quoted(_spelled(node))} is not allowed in a formula; compute the column first")

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Any:
        ours, theirs = self._evaluate(left), self._evaluate(right)
        if isinstance(op, ast.Eq | ast.NotEq) and isinstance(theirs, Labels):
            ours, theirs = theirs, ours
        if isinstance(ours, Labels) and isinstance(op, ast.Eq | ast.NotEq) and isinstance(theirs, str | int):
            return (ours.among([theirs]) == isinstance(op, ast.Eq)).astype(np.float64)
        if isinstance(op, ast.In | ast.NotIn) and isinstance(theirs, list):
            if isinstance(ours, Labels):
                return (ours.among(theirs) == isinstance(op, ast.In)).astype(np.float64)
            among = partial(np.isin, test_elements=np.array(theirs, float), invert=isinstance(op, ast.NotIn))
            return _test(among, self._number(left))
        if type(op) not in _TESTS:
            raise ValueError("the comparisons are <, <=, >, >=, ==, != and in [...]")
        return _test(_TESTS[type(op)], _numeric(ours, left), _numeric(theirs, right))

    def _apply(self, node: ast.Call) -> Any:
        name = called(node)
        plain = name.removeprefix("np.")
        if plain in FUNCTIONS and not node.keywords:
            return _call(FUNCTIONS[plain], [self._number(arg) for arg in node.args], {})
        if plain == "where" and len(node.args) == 3 and not node.keywords:
            test, yes, no = map(self._number, node.args)
            return np.where(np.isnan(test), np.nan, np.where(test, yes, no))
        if name == "I" and len(node.args) == 1 and not node.keywords:
            return self._evaluate(node.args[0])
        if name in CONTRASTS and not columns_in(node):
            args, keywords = self._arguments(node)
            return Contrast(name, tuple(args), tuple(keywords.items()))
        if name in TRANSFORMS and node.args:
            return self._transform(node)
        if name == "C":
            raise ValueError("C(...) cannot be inside another expression; write an interaction as C(g):x")
        if name in ("I", *CONTRASTS, *TRANSFORMS) or plain in ("where", *FUNCTIONS):
            raise ValueError(f"{name} does not take these arguments")
        hint = "for lags there are spsbox.arx and --arx" if name == "lag" else "compute the column first"
        raise ValueError(
            f"{quoted(name)} is not a function that formulas have; {hint}. They have C, I, "
            f"{', '.join(TRANSFORMS)}, and those of numpy that work row by row, such as np.log and np.where"
        )

    def _transform(self, node: ast.Call) -> Any:
        def need(what: str, tally: Callable[[], Any], settle: Callable[[Any], Any]) -> list[float]:
            return [
                float.fromhex(text) for text in self._recall(f"{what} of {_spelled(node)}", tally, settle)
            ]

        (first, *args), keywords = self._arguments(node)
        if any(columns_in(other) for other in (*node.args[1:], *node.keywords)):
            raise ValueError(f"{called(node)} takes one column, and then constants")
        x = self._finite(_numeric(first, node.args[0]), node.args[0])
        return _call(partial(TRANSFORMS[called(node)], need), [x, *args], keywords)

    def _arguments(self, node: ast.Call) -> tuple[list[Any], dict[str, Any]]:
        keywords = {str(keyword.arg): self._evaluate(keyword.value) for keyword in node.keywords}
        return [self._evaluate(arg) for arg in node.args], keywords

    def _number(self, node: ast.expr) -> Any:
        return _numeric(self._evaluate(node), node)

    def _finite(self, column: Any, node: ast.expr | None = None) -> Floats:
        if not isinstance(column, np.ndarray) or column.ndim != 1:
            raise ValueError("a column is needed where there is none")
        for row in np.flatnonzero(~np.isfinite(column)):
            used = {name: self._columns[name] for name in (columns_in(node) if node else ())}
            at = [f"{printable(k)} = {v[row]:g}" for k, v in used.items() if not isinstance(v, Labels)]
            kind = "NaN (not a number)" if np.isnan(column[row]) else "infinity"
            raise BadRow(f"it gives {kind}" + (f" for {', '.join(at)}" if at else ""), int(row))
        return column


def _numeric(value: Any, node: ast.expr) -> Any:
    """Doubles, never Python's integers, whose powers could take for ever."""
    if isinstance(value, int | float | np.ndarray):
        return np.asarray(value, dtype=np.float64)
    kind = "holds text" if isinstance(value, Labels | str) else "is not one column"
    raise ValueError(f"{quoted(_spelled(node))} {kind}, but numbers are needed here")


def _test(function: Callable[..., Any], *operands: Any) -> Any:
    """1 or 0; but NaN stays NaN, so that no comparison hides one."""
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, function(*operands))


def _call(function: Callable[..., Any], args: list[Any], keywords: dict[str, Any]) -> Any:
    inspect.signature(function).bind(*args, **keywords)  # its message names no function of ours
    return function(*args, **keywords)


class _Spelling(ast.NodeTransformer):
    def visit_Symbol(self, node: Symbol) -> ast.expr:
        return ast.Name(str(node.value))


def _spelled(node: ast.expr) -> str:
    return ast.unparse(_Spelling().visit(copy.deepcopy(node)))
