"""Check an spsbox certificate: `python verify.py FILE`. Exit 0 proven, 1 not proven, 2 unreadable.

A row of data has regressors φ, instruments ψ (by default φ), a response y, a weight c, and signs a_j with
a_0 = 1. For j < m, s_j(p) = Σ c a_j ψ (y − φᵀp) and Z_j = s_jᵀ M s_j. Sign row j *holds* at p if Z_j > Z_0,
or if they are equal and j wins ties. The region is where the constraints and at least q sign rows hold.

Suppose that a point of the region has wᵀp > u. There the *sides* L_0 = 1 and L_1 = wᵀp − u are positive, and
the inequalities L_2, L_3, ... are not negative. A *conflict* is a set of sign rows with multipliers such that

    Σ λ_j (Z_0 − Z_j) − Σ μ_ab L_a L_b ≥ 0   wherever the equalities hold,   with all λ, μ > 0.

If its rows all held at the point, no term would be positive and one would be negative, since we require a row
that loses ties or a product of L_0 and L_1 alone. So if each set of q sign rows holds a conflict, wᵀp ≤ u.
All terms are quadratic forms in z = (p, 1), computed in integers and fractions.
"""

import hashlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import compress, count, islice
from operator import mul
from typing import Any

MOST_BYTES, MOST_DIGITS, MOST_COLUMNS, MOST_M = 2**27, 4000, 200, 2**16
MOST_WORK = 2 * 10**9  # operations on short integers, in any one step
MOST_SEARCH = 3 * 10**7  # looks at a conflict, for any one bound
Matrix, Vector = list[list[int]], list[Fraction]


class Invalid(Exception):
    """The file can be read, but a proof in it is wrong. What cannot be read raises anything else."""


def require(condition: object, fault: str, kind: type[Exception] = Invalid) -> None:
    if not condition:
        raise kind(fault)


def afford(operations: int, bits: int) -> None:
    require(operations * (1 + bits // 400) ** 2 <= MOST_WORK, "it is past the limit on work", ValueError)


def whole(value: Any, start: int, stop: int) -> int:
    if type(value) is not int or not start <= value < stop:
        raise ValueError(f"a count or index is {value!r:.40}; its limits are {start} and {stop - 1}")
    return value


def numbers(values: Any, length: int) -> Vector:
    """Integers, texts like "-2/3", and decimals, each of which stands for the nearest double."""
    fit = all(type(x) in (int, float) or re.fullmatch("-?[0-9]+/[0-9]+", str(x)) for x in values)
    require(fit and len(values) == length, f"a list does not hold the {length} numbers it should", ValueError)
    return [Fraction(x) for x in values]


def integers(*rows: Vector) -> tuple[Matrix, int]:
    """A matrix of fractions as integers over one positive denominator."""
    common, denominators = 1, [x.denominator for row in rows for x in row]
    for denominator in set(denominators):
        afford(len(denominators), (common := math.lcm(common, denominator)).bit_length())
    return [[x.numerator * (common // x.denominator) for x in row] for row in rows], common


def dot(a: Iterable[Any], b: Iterable[Any]) -> Any:
    return sum(map(mul, a, b))


def times(a: Any, b: Any) -> Matrix:
    return [[dot(row, other) for other in b] for row in a]  # a bᵀ


def bits_of(a: Matrix) -> int:
    return max(abs(x) for row in a for x in row).bit_length()


def eliminate(a: Matrix, last: int) -> tuple[Matrix, int]:
    """Bareiss's step on an upper triangle: the Schur complement × pivot / last. A zero pivot is skipped."""
    top, pivot = a[0], a[0][0]
    rest = ([(pivot * x - top[i] * t) // last for x, t in zip(a[i], top[i:])] for i in range(1, len(a)))
    return (list(rest), pivot) if pivot else (a[1:], last)


def inverse(h: Matrix) -> tuple[Matrix, int]:
    """H⁻ and its denominator: the inverse on the first independent columns of H ⪰ 0, and zero elsewhere."""
    n, last = len(h), 1
    afford(n**3, n * bits_of(h) // 2)
    a = [h[i][i:] + [int(i == k) for k in range(n)] for i in range(n)] + [[0] * (n - i) for i in range(n)]
    for _ in range(n):  # the Schur complement of H in [[H, I], [I, 0]] is −H⁻
        a, last = eliminate(a, last)
    return [[-a[min(i, k)][abs(i - k)] for k in range(n)] for i in range(n)], last


def is_semidefinite(a: Matrix, last: int = 1) -> bool:
    afford(len(a) ** 3 // 6, len(a) * bits_of(a) // 2)
    while a and (a[0][0] > 0 or not any(a[0])):
        a, last = eliminate(a, last)
    return not a


def is_surely_definite(a: Matrix, error: int) -> bool:
    """True only if every matrix within `error` of this one, entry by entry, is positive definite."""
    margin = len(a) * (error + len(a))  # // changes no entry by n in all; n × the largest bounds the norm
    while a and (pivot := a[0][0] - margin) > 0:
        top = a[0]
        a = [[x - top[i] * t // pivot for x, t in zip(a[i], top[i:])] for i in range(1, len(a))]
    return not a


class Form:
    """zᵀ(unit × matrix)z: the upper triangle, and those of the directions along which it does not change."""

    def __init__(self, matrix: Matrix, unit: Fraction, directions: Matrix) -> None:
        self.unit, self.entries = unit, [x for i, row in enumerate(matrix) for x in row[i:]]
        self.flats = {tuple(v) for v in directions if not any(dot(row, v) for row in matrix)}
        self.rounded = cache(self.round)

    def round(self, bits: int) -> tuple[Fraction, list[int]]:
        """A power of two, and the true entries in such steps, rounded down to about this many bits."""
        top = max(map(abs, self.entries)) * self.unit
        step = Fraction(2) ** (top.numerator.bit_length() - top.denominator.bit_length() - bits)
        above, below = (self.unit / step).as_integer_ratio()
        return step, [x * above // below for x in self.entries]


def is_nonnegative(multipliers: Vector, forms: list[Form], size: int) -> bool:
    """Is Σ multiplier × form ≥ 0 everywhere, for these positive multipliers or for slightly larger ones?"""

    def combine(weights: list[int], rows: Matrix, shift: int) -> Matrix:
        entries = (dot(weights, column) >> shift for column in zip(*rows))
        return [list(islice(entries, length)) for length in range(size, 0, -1)]

    # If the sum does not change along v, it is enough to test it across v, so we may add (vᵀz)².
    flats = set.intersection(*(form.flats for form in forms))
    squares = [[a * b for i, a in enumerate(v) for b in v[i:]] for v in flats]
    for bits in (120, 480, 2400):  # a shortcut: rounding errs by less than 1 a form, and 1 for the shift
        steps, rows = zip(*(form.rounded(bits) for form in forms))
        (sizes,), _ = integers(list(map(mul, multipliers, steps)))
        weights = [-(-x * 2**bits // max(sizes)) for x in sizes] + [4**bits] * len(squares)
        if is_surely_definite(combine(weights, [*rows, *squares], bits), len(forms) + 1):
            return True
    (weights,), _ = integers([x * form.unit for x, form in zip(multipliers, forms)])
    return is_semidefinite(combine(weights, [form.entries for form in forms], 0))


def is_cover(sets: Matrix, m: int, q: int) -> bool:
    """Does each set of q sign rows hold one of `sets`? We look for one that does not. Bit j is row j."""
    stack, looks = [(0, 2**m - 2, [(sum(1 << j for j in set(rows)), rows) for rows in sets])], 0
    while stack:
        chosen, allowed, live = stack.pop()
        looks += (len(live) + 10) * (1 + m // 2048)
        require(looks <= MOST_SEARCH, "it is past the limit on search effort", ValueError)
        for mask, _ in live:
            if (rest := mask & ~chosen).bit_count() < 2:  # that row would complete a conflict
                allowed = allowed & ~rest if rest else 0
        if allowed.bit_count() >= q:
            live = [entry for entry in live if entry[0] & allowed == entry[0]]
            if not live or chosen.bit_count() >= q:
                return False
            row = next(1 << j for j in live[0][1] if not chosen >> j & 1)
            stack += [(chosen, allowed & ~row, live), (chosen | row, allowed, live)]
    return True


def generator(purpose: bytes, seed: int, source: str) -> Callable[[int, int], int]:
    """64 random bits for a counter and a block: BLAKE2b makes a key, and SplitMix64 mixes."""

    def mix(x: int) -> int:
        x = (x % 2**64 ^ x % 2**64 >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        return x ^ x >> 31

    text = f"{seed:d}:{source}".encode("utf-8", "surrogatepass")
    key = int.from_bytes(hashlib.blake2b(text, digest_size=16, person=purpose).digest(), "little")
    return lambda i, b: mix(mix(key + i * 0x9E3779B97F4A7C15) ^ mix((key >> 64) + b * 0x9E3779B97F4A7C15))


def read_signs(part: Any, seed: int, m: int, balanced: bool) -> list[int]:
    """For each row of data, an integer whose bit j is set where a_j = −1."""
    if "signs" in part:
        require(all(re.fullmatch(f"[+-]{{{m - 1}}}", s) for s in part["signs"]), "bad signs", ValueError)
        return [2 * int(s[::-1].replace("+", "0").replace("-", "1"), 2) for s in part["signs"]]
    word = generator(b"codes" if balanced else b"signs", seed, part["source"])
    counters = [whole(i, 0, 2**64) for i in part["counters"]]  # the rows' numbers, or their groups'
    if not balanced:
        return [sum(word(i, b) << 64 * b for b in range(m // 64 + 1)) & (2**m - 2) for i in counters]
    early: list[int] = []  # each of the first codes is drawn until affinely independent of log₂ m before it
    for i in range(min(max(counters) + 1, 64)):
        span = {0}
        for code in early[1 - m.bit_length() :]:
            span |= {other ^ (code | m) for other in span}
        early.append(next(code for b in count() if (code := word(i, b) % m) | m not in span))
    walsh = cache(lambda code: sum(((j & code).bit_count() & 1) << j for j in range(m)))
    return [walsh(early[i] if i < 64 else word(i, 0) % m) for i in counters]


def read_sums(file: Any, pairs: list[tuple[int, int]], width: int, m: int) -> tuple[Matrix, Fraction]:
    """For each j, Σ c a_j x_a x_b for the pairs of columns of x = (φ, further instruments, y); their unit."""
    if "sums" in (data := file["data"]):
        sums, common = integers(*(numbers(data["sums"][j], len(pairs)) for j in range(m)))
        return sums, numbers([data["unit"]], 1)[0] / common
    rows, common = integers(*(numbers(row, width) for row in data["rows"]))
    (weights,), scale = integers(numbers(data.get("weights", [1] * len(rows)), len(rows)))
    afford(max(len(rows), sum(len(p.get("counters", "")) for p in data["parts"])) * len(pairs) * m, 0)
    afford(20 * len(rows) * len(pairs), bits_of([*rows, weights]))
    signs = [s for part in data["parts"] for s in read_signs(part, file["seed"], m, file["balanced"])]
    require(len(signs) == len(rows) and min(weights) >= 0, "signs or weights do not fit the rows", ValueError)
    terms = [[c * x[a] * x[b] for c, x in zip(weights, rows)] for a, b in pairs]
    totals, minus = [sum(term) for term in terms], ([s >> j & 1 for s in signs] for j in range(m))
    sums = [[total - 2 * sum(compress(term, a)) for total, term in zip(totals, terms)] for a in minus]
    return sums, Fraction(1, common**2 * scale)


class Region:
    def __init__(self, file: Any) -> None:
        m, width = whole(file["m"], 2, MOST_M + 1), whole(len(file["columns"]), 2, MOST_COLUMNS + 1)
        n, psi = whole(file["n"], 1, width), sorted({whole(a, 0, width - 1) for a in file["instruments"]})
        self.m, self.n, self.q, self.norm = m, n, whole(file["q"], 1, m), file["norm"]
        require(self.norm in ("plain", "whitened", "focused"), "the norm is unknown", ValueError)
        require(file["balanced"] in (False, m.bit_count() == 1), "m is no power of two", ValueError)
        pairs = [(a, b) for a in range(width) for b in range(a, width)]
        sums, self.sums_unit = read_sums(file, pairs, width, m)
        at = {pair: k for k, (a, b) in enumerate(pairs) for pair in ((a, b), (b, a))}
        self.h = [[sums[0][at[a, b]] for b in psi] for a in psi]  # Σ c ψψᵀ; and s_j = self.s[j] z
        self.s = [[[-s[at[a, b]] for b in range(n)] + [s[at[a, width - 1]]] for a in psi] for s in sums]
        word = generator(b"ties", file["seed"], "")
        self.wins = [file["balanced"] or word(j, 0) > word(0, 0) for j in range(m)]
        self.equal, self.above = (
            [numbers(r, n + 1) for r in file[k]] for k in ("equalities", "inequalities")
        )
        # Every form is taken at N z, where N = I − (EᵀE)⁻EᵀE projects on the solutions of E z = 0.
        e = list(zip(*integers(*self.equal, [Fraction(0)] * (n + 1))[0]))
        g, self.d = inverse(ete := times(e, e))
        self.nt = [[self.d * (i == k) - x for k, x in enumerate(row)] for i, row in enumerate(times(ete, g))]

    def choose_norm(self, focus: Any, flats: Any) -> None:
        """M is I (plain), H⁻ (whitened), or ε H⁻ + (1 − ε) H⁻Vᵀ(V H⁻Vᵀ)⁻V H⁻ (focused)."""
        k, is_plain = len(self.h), self.norm == "plain"
        metric, d = inverse([[int(a == b) for b in range(k)] for a in range(k)] if is_plain else self.h)
        if self.norm == "focused" and focus is not None:
            v, _ = integers(
                *(numbers(row, k) for row in focus["directions"][: whole(len(focus["directions"]), 1, k + 1)])
            )
            above, below = numbers([focus["weight"]], 1)[0].as_integer_ratio()
            core, e = inverse(times(v, times(v, metric)))
            aimed = times(times(hv := times(metric, v), core), hv)
            metric = [[above * e * x + (below - above) * y for x, y in zip(*r)] for r in zip(metric, aimed)]
            d *= below * e
        afford(self.m * (k + self.n) ** 3 // 4, math.isqrt(bits_of(metric) * bits_of(self.s[0])) // 2)
        self.unit = unit = self.sums_unit ** (1 + is_plain) / (d * self.d**2)
        self.flats = integers(*(numbers(v, self.n + 1) for v in flats))[0]  # hints: each form tests them
        self.flats += [[int(i == a) for a in range(self.n + 1)] for i, r in enumerate(self.nt) if not any(r)]
        z = cache(lambda j: times(times(columns := times(self.nt, self.s[j]), metric), columns))
        gap = lambda j: [[x - y for x, y in zip(*rows)] for rows in zip(z(0), z(j))]  # noqa: E731
        self.gap = cache(lambda j: Form(gap(j), unit, self.flats))  # Z_0 − Z_j

    def minus_product(self, one: Vector, other: Vector) -> Form:
        sides, common = integers(one, other)
        a, b = times(sides, self.nt)
        matrix = [[-x * v - y * u for u, v in zip(a, b)] for x, y in zip(a, b)]
        return Form(matrix, Fraction(1, 2 * (common * self.d) ** 2), self.flats)

    def check_bound(self, w: Vector, u: Fraction, conflicts: Any, claim: str) -> None:
        """wᵀp ≤ u on the region."""
        sets = [[whole(j, 1, self.m) for j in conflict["rows"]] for conflict in conflicts]
        require(is_cover(sets, self.m, self.q), f"{claim}: a set of {self.q} sign rows holds no conflict")
        sides = [[Fraction(0)] * self.n + [Fraction(1)], [*w, -u], *self.above]
        product = cache(lambda a, b: self.minus_product(sides[a], sides[b]))
        for rows, conflict in zip(sets, conflicts):
            pairs = [(whole(a, 0, len(sides)), whole(b, 0, len(sides))) for a, b in conflict["sides"]]
            multipliers = numbers(conflict["multipliers"], len(rows) + len(pairs))
            name = f"{claim}: the conflict of sign rows {rows}"
            require(all(x > 0 for x in multipliers), f"{name} has a multiplier that is not positive")
            is_strict = any(max(pair) < 2 for pair in pairs) or not all(self.wins[j] for j in rows)
            require(is_strict, f"{name} has no term that must be negative")
            forms = [*map(self.gap, rows), *(product(*pair) for pair in pairs)]
            require(is_nonnegative(multipliers, forms, self.n + 1), f"{name} is false")

    def check_witness(self, w: Vector, value: Fraction, witness: Any, claim: str) -> None:
        """The witness is a point of the region with wᵀp ≥ value."""
        point = [*numbers(witness, self.n), Fraction(1)]
        require(dot(w, point) >= value, f"{claim}: the witness falls short")
        require(all(dot(row, point) == 0 for row in self.equal), f"{claim}: the witness breaks an equality")
        require(all(dot(row, point) >= 0 for row in self.above), f"{claim}: the witness breaks an inequality")
        (z,), _ = integers(point)
        afford(self.m * len(z) ** 2, bits_of([z]))
        pairs = [a * b * (2 if k else 1) for i, a in enumerate(z) for k, b in enumerate(z[i:])]
        gaps = ((j, dot(self.gap(j).entries, pairs) * self.unit.numerator) for j in range(1, self.m))
        holding = islice((j for j, gap in gaps if gap < 0 or (gap == 0 and self.wins[j])), self.q)
        require(len(list(holding)) == self.q, f"{claim}: the witness is not in the region")


def statements(file: Any) -> Iterator[str]:
    """Check the file, and say what it proves. `repr` keeps its texts from controlling a terminal."""
    require(file["format"] == "spsbox certificate", "it is not an spsbox certificate", ValueError)
    require(file["version"] == 1, f"its version is {file['version']!r:.40}; this checker reads 1", ValueError)
    region, columns, data = Region(file), [repr(name) for name in file["columns"]], file["data"]

    def spell(row: list[Any]) -> str:
        terms = zip(row, [f" * {name}" for name in columns[: region.n]] + [""])
        return " + ".join(f"{x}{name}".removeprefix("1 * ") for x, name in terms if x != 0) or "0"

    if "sums" in data:
        yield "Data: sums without their rows. The sums are TAKEN ON TRUST"
    else:
        origin = "listed in the file" if any("signs" in part for part in data["parts"]) else "from the seed"
        yield f"Data: {len(data['rows'])} {'weighted ' * ('weights' in data)}rows, with signs {origin}"
    yield "SHA-256 of the data: " + hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
    yield f"Model: {columns[-1]} on {', '.join(columns[: region.n])}"
    if (psi := sorted(set(file["instruments"]))) != list(range(region.n)):
        yield f"Instruments: {', '.join(columns[a] for a in psi)}"
    yield "Region: " + ", ".join(f"{key} = {file[key]!r}" for key in ("m", "q", "seed", "norm", "balanced"))
    yield from (f"Within: {spell(row)} = 0" for row in file["equalities"])
    yield from (f"Within: {spell(row)} >= 0" for row in file["inequalities"])
    norm, table = None, (file[key] for key in ("directions", "outer", "attained", "proofs"))
    for direction, outer, attained, proof in zip(*table, strict=True):
        if norm != (norm := (proof.get("focus"), proof["flats"])):
            region.choose_norm(*norm)
            yield from [f"Focus, for what follows: {norm[0]!r}"] * (region.norm == "focused")
        if "empty" in proof:
            require(
                dot((1, -1), numbers(outer := proof["empty"], 2)) > 0, "the bounds of an empty region meet"
            )
            yield "Claimed: the region is empty, since no point meets both of the next two bounds"
        sides = zip((-1, 1), ("><", "<>"), (proof["lower"], proof["upper"]), outer, attained, strict=True)
        for sign, (within, beyond), side, bound, value in sides:
            w = [sign * x for x in numbers(direction, region.n)]
            if bound is not None:
                u, claim = sign * numbers([bound], 1)[0], f"{spell(direction)} {within}= {bound}"
                if is_certified := side["conflicts"] is not None:
                    region.check_bound(w, u, side["conflicts"], claim)
                yield f"Proven: {claim} in the whole region" if is_certified else f"UNCERTIFIED: {claim}"
            if value is not None:
                u, claim = sign * numbers([value], 1)[0], f"{spell(direction)} {beyond}= {value}"
                region.check_witness(w, u, side["witness"], claim)
                yield f"Proven: {claim} at a point of the region"


def main(path: str) -> int:
    try:
        with open(path, "rb") as stream:
            text = stream.read(MOST_BYTES + 1)
        require(len(text) <= MOST_BYTES, f"it is past the limit of {MOST_BYTES} bytes", ValueError)
        is_long = re.search(b"(?<![0-9])[0-9]{%d}" % (MOST_DIGITS + 1), text)
        require(not is_long, f"a number is past the limit of {MOST_DIGITS} digits", ValueError)
        lines = list(statements(json.loads(text.decode())))
    except Invalid as fault:
        print(f"INVALID: {fault}.")
        return 1
    except Exception as fault:  # whatever went wrong, nothing is passed
        cause = f"it is cut short, damaged, or not an spsbox certificate ({type(fault).__name__}: {fault})"
        is_ours = type(fault) is ValueError or isinstance(fault, OSError)
        print(f"Cannot check {path!r}: {fault if is_ours else cause}", file=sys.stderr)
        return 2
    proven, missing = (sum(line.startswith(word) for line in lines) for word in ("Proven", "UNCERTIFIED"))
    verdict = (
        f"INCOMPLETE: {missing} uncertified, {proven} proven." if missing else f"VALID: {proven} proven."
    )
    print(
        *lines,
        "A decimal stands for the nearest double. An infinite bound needs no proof.",
        verdict,
        sep="\n",
    )
    return 1 if missing else 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if len(sys.argv) != 2:
        print("Usage: python verify.py FILE", file=sys.stderr)
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else 2)
