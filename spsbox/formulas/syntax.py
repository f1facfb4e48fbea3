"""From a formula's text to its terms, and from a term's factor to a syntax tree."""

from __future__ import annotations

import ast
import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spsbox.tables.columns import in_formula
from spsbox.tables.table import listed
from spsbox.text import printable, quoted

MAX_NODES = 200  # of one expression, so that no recursion runs deep
MODULES = ("np", "numpy", "contr")
_BACKTICKED = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`([^`]*)`""")


@dataclass(frozen=True)
class Parsed:
    response: str
    terms: tuple[tuple[str, ...], ...]  # each a product of factors; the intercept has none
    response_columns: tuple[str, ...]
    columns: tuple[str, ...]  # that the terms use
    only_factors: frozenset[str]  # the columns that occur as C(column) alone


def parse(text: str, available: Sequence[str], reserved: Sequence[str] = ()) -> Parsed:
    """A dot in the formula stands for the `available` columns but the response's and the `reserved` ones."""
    if not isinstance(text, str):
        raise ValueError(f"the formula must be a text such as 'y ~ x + C(group)', not {type(text).__name__}")
    left, _ = _sides(text, available, ["."])
    if len(left) != 1 or len(left[0]) != 1:
        raise ValueError("the formula needs exactly one response left of ~; write a sum as I(a + b)")
    response = left[0][0]
    response_columns = columns_in(tree_of(response, available))
    free = [name for name in available if name not in (*response_columns, *reserved)]
    _, terms = _sides(text, available, free)
    if not terms:
        raise ValueError("the formula has no term right of ~")
    trees = {factor: tree_of(factor, available) for term in terms for factor in term}
    for factor, tree in {response: tree_of(response, available), **trees}.items():
        if not columns_in(tree):
            raise ValueError(f"{quoted(factor)} in the formula uses no column")
    for factor, tree in trees.items():
        for name in set(columns_in(tree)) & set(response_columns):
            inside = "" if factor == name else f", in {quoted(factor)}"
            raise ValueError(
                f"{quoted(name)} belongs to the response, so it cannot be right of ~ too{inside}: "
                "regressors that depend on the noise void the level"
                + (". If it is free of noise, compute the response first" if response_columns[1:] else "")
            )
    columns = tuple(dict.fromkeys(name for tree in trees.values() for name in columns_in(tree)))
    otherwise = {name for tree in trees.values() if not _is_plain_factor(tree) for name in columns_in(tree)}
    return Parsed(response, terms, response_columns, columns, frozenset(columns) - otherwise)


def tree_of(factor: str, columns: Sequence[str]) -> ast.expr:
    """The factor's syntax tree, in which every Name is one of the columns. Nothing is evaluated."""
    if factor in columns:
        return ast.Name(factor)
    source = _BACKTICKED.sub(lambda match: match[0] if match[1] is None else f"Q({match[1]!r})", factor)
    try:
        tree = ast.parse(source.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"cannot read {quoted(factor)} in the formula") from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > MAX_NODES:
        raise ValueError(f"{quoted(factor)} in the formula is too long; compute it as a column first")
    return _Names(columns).visit(tree.body)


def columns_in(tree: ast.AST) -> tuple[str, ...]:
    def names(node: ast.AST) -> Iterator[str]:
        if isinstance(node, ast.Name):
            yield node.id
        for child in ast.iter_child_nodes(node):
            yield from names(child)

    return tuple(dict.fromkeys(names(tree)))


class Symbol(ast.Constant):
    """A function's or a constant's name, such as np.log, as opposed to a column's."""


def called(node: ast.AST) -> str:
    """The function that a node calls, or ""."""
    return str(node.func.value) if isinstance(node, ast.Call) and isinstance(node.func, Symbol) else ""


def unknown_column(name: str, columns: Sequence[str]) -> ValueError:
    by_case = {column.casefold(): column for column in columns}
    near = [by_case[match] for match in difflib.get_close_matches(name.casefold(), by_case, n=1)]
    hint = f" Did you mean {printable(in_formula(near[0]))}?" if near else ""
    return ValueError(
        f"the formula names {quoted(name)}, which is no column.{hint} There are {listed(columns)}"
    )


class _Names(ast.NodeTransformer):
    """Tells columns from functions."""

    _BARE_CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")

    def __init__(self, columns: Sequence[str]) -> None:
        # Python normalises identifiers: µ, the micro sign, arrives as the Greek letter.
        self._columns = {unicodedata.normalize("NFKC", name): name for name in columns}
        self._columns |= {name: name for name in columns}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._columns:
            return ast.Name(self._columns[node.id])
        if node.id in self._BARE_CONTRASTS:
            return Symbol(node.id)
        raise unknown_column(node.id, list(dict.fromkeys(self._columns.values())))

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        if isinstance(node.value, ast.Name) and node.value.id in MODULES:
            return Symbol(f"{node.value.id.replace('numpy', 'np')}.{node.attr}")
        text = ast.unparse(node)
        if text in self._columns:  # as in R's Sepal.Length
            return ast.Name(text)
        raise ValueError(
            f"{quoted(text)} is not allowed in a formula, which has no methods or attributes; "
            "use center(x) or scale(x), or compute the column first"
        )

    def visit_Call(self, node: ast.Call) -> ast.expr:
        function = Symbol(node.func.id) if isinstance(node.func, ast.Name) else self.visit(node.func)
        match function, node.args:
            case Symbol(value="Q"), [ast.Constant(value=str(name))]:
                return self.visit_Name(ast.Name(name))
        return ast.Call(function, [*map(self.visit, node.args)], [*map(self.visit, node.keywords)])


def _is_plain_factor(tree: ast.expr) -> bool:
    return (
        isinstance(tree, ast.Call) and called(tree) == "C" and any(isinstance(a, ast.Name) for a in tree.args)
    )


def _sides(
    text: str, available: Sequence[str], free: Sequence[str]
) -> tuple[tuple[tuple[str, ...], ...], tuple[tuple[str, ...], ...]]:
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    try:
        tokens = [(token.token, token.kind.value) for token in tokenize(text) if token.kind]
        formula = Formula(text, _context={"__formulaic_variables_available__": list(free)})
    except (FormulaicError, SyntaxError, ValueError, LookupError, RecursionError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error).partition("\n")[0]
        raise ValueError(f"cannot read the formula {quoted(text, 200)}: {printable(cause)}") from None
    left, right = (getattr(formula, side, None) for side in ("lhs", "rhs"))
    if left is None or right is None:
        raise ValueError(f"the formula {quoted(text, 200)} has no response; write it as 'y ~ x + z'")
    if not isinstance(left, SimpleFormula) or not isinstance(right, SimpleFormula):
        raise ValueError("a formula has no parts separated by |; instruments and groups are options")
    for (term, kind), (operator, _), (power, _) in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if operator in ("**", "^") and kind in ("name", "python") and term != ".":
            term = in_formula(term) if kind == "name" else term
            raise ValueError(
                f"in a formula, {operator} crosses the terms of a sum, so {printable(term)}{operator}{power} "
                f"is only {printable(term)}; for a power, write I({printable(term)}**{power})"
            )
    named = [token for token, kind in tokens if kind == "name"]
    for name in named:  # also those that the formula takes out, where a misspelling would go unnoticed
        if name != "." and name not in available:
            raise unknown_column(name, available)
    if "1" in (*named, *(free if "." in named else ())):
        raise ValueError("a formula cannot tell a column named 1 from the intercept; rename the column")
    sides = []
    for side in (left, right):
        for term in side:
            if len(term.factors) > 1 and any(f.eval_method.value == "literal" for f in term.factors):
                raise ValueError(f"the term {quoted(str(term))} has a number as a factor; write I(2 * x)")
        sides.append(
            tuple(tuple(f.expr for f in t.factors if f.eval_method.value != "literal") for t in side)
        )
    return sides[0], sides[1]
