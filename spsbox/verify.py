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
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import compress, count, islice
from operator import mul, sub
from typing import Any

MOST_BYTES, MOST_DIGITS, MOST_COLUMNS, MOST_M = 2**27, 4000, 200, 2**16
MOST_WORK, MOST_SEARCH = 2 * 10**9, 10**7  # operations in one step; looks at a conflict for one bound
Matrix = list[list[int]]
Vector = list[Fraction]


def require(condition: object, fault: str) -> None:
    """A step of a proof. If it fails, the certificate is invalid."""
    if not condition:
        raise AssertionError(fault)


def expect(condition: object, fault: str) -> None:
    """A rule of the format. If it fails, or anything else does, the certificate is unreadable."""
    if not condition:
        raise ValueError(fault)


def afford(step: str, operations: int, bits: int = 0) -> None:
    expect(operations * (1 + bits // 400) ** 2 <= MOST_WORK, f"{step} is past the limit on work")


def whole(value: Any, low: int, high: int) -> Any:
    if type(value) is not int or not low <= value <= high:
        raise ValueError(f"a count or index is {value!r:.40}, but its limits are {low} and {high}")
    return value


def numbers(values: Any, length: int) -> Vector:
    """Integers, texts like "-2/3", and decimals, each of which stands for the nearest double."""
    fit = all(type(x) in (int, float) or re.fullmatch("-?[0-9]+/[0-9]+", str(x)) for x in values)
    expect(fit and len(values) == length, f"a list does not hold the {length} numbers it should")
    return [Fraction(x) for x in values]


def integers(*rows: Vector) -> tuple[Matrix, int]:
    """A matrix of fractions as integers over one positive denominator."""
    common, denominators = 1, [x.denominator for row in rows for x in row]
    for denominator in set(denominators):
        afford(
            "a common denominator", len(denominators), (common := math.lcm(common, denominator)).bit_length()
        )
    return [[x.numerator * (common // x.denominator) for x in row] for row in rows], common


def times(a: Any, b: Any) -> Matrix:
    return [[sum(map(mul, row, other)) for other in b] for row in a]  # a bᵀ


def bits_of(a: Matrix) -> int:
    return max(abs(x) for row in a for x in row).bit_length()


def eliminate(a: Matrix, last: int) -> tuple[Matrix, int]:
    """Bareiss's step: the Schur complement × pivot / last, and the pivot. A zero pivot is skipped."""
    (pivot, *top), *rest = a
    if pivot == 0:
        return [row[1:] for row in rest], last
    return [[(pivot * x - row[0] * t) // last for x, t in zip(row[1:], top)] for row in rest], pivot


def inverse(h: Matrix) -> tuple[Matrix, int]:
    """H⁻ and its denominator: the inverse on the first independent columns of H ⪰ 0, and zero elsewhere."""
    n, last, eye = len(h), 1, [[int(i == k) for k in range(len(h))] for i in range(len(h))]
    afford("an inverse", n**3, n * bits_of(h) // 2)
    a = [row + one for row, one in zip(h, eye)] + [[-x for x in one] + [0] * n for one in eye]
    for _ in range(n):  # the Schur complement of H in [[H, I], [−I, 0]] is H⁻
        a, last = eliminate(a, last)
    return a, last


def is_semidefinite(a: Matrix, last: int = 1) -> bool:
    afford("an exact test", len(a) ** 3 // 3, len(a) * bits_of(a) // 2)
    while a and (a[0][0] > 0 or not any(a[0])):
        a, last = eliminate(a, last)
    return not a


def is_surely_definite(triangle: Matrix, error: int) -> bool:
    """True only if every A within `error` of this lower triangle, entry by entry, is positive definite.

    Cholesky's method, rounded down, gives A = LLᵀ + E, where the margin makes the diagonal of E dominate.
    """
    margin = len(triangle) * (error + math.isqrt(max(abs(row[-1]) for row in triangle)))
    factor: Matrix = []
    for row in triangle:
        new: list[int] = []
        for x, other in zip(row, factor):
            new.append((x - sum(map(mul, new, other))) // other[-1])
        if (rest := row[-1] - margin - sum(map(mul, new, new))) <= 0:
            return False
        factor.append([*new, math.isqrt(rest)])
    return True


class Form:
    """zᵀ(unit × matrix)z. Its `flats` are the squares (vᵀz)² of those given v along which it is constant."""

    def __init__(self, matrix: Matrix, unit: Fraction, squares: dict[Any, "Form"]) -> None:
        self.matrix, self.unit, self.rounded = matrix, unit, cache(self.round)
        self.flats = {square for v, square in squares.items() if not any(times([v], matrix)[0])}

    def round(self, bits: int) -> tuple[Fraction, list[int]]:
        """A power of two, and the true lower triangle in such steps, rounded down to about this many bits."""
        scale = self.unit.numerator.bit_length() - self.unit.denominator.bit_length()
        step = Fraction(2) ** (bits_of(self.matrix) + scale - bits)
        above, below = (self.unit / step).as_integer_ratio()
        return step, [x * above // below for i, row in enumerate(self.matrix) for x in row[: i + 1]]


def is_nonnegative(multipliers: Vector, forms: list[Form]) -> bool:
    """Is Σ multiplier × form ≥ 0 everywhere, for these positive multipliers or for slightly larger ones?"""
    # If the sum is constant along v, it is enough to test it across v, so we may add (vᵀz)².
    size, squares = len(forms[0].matrix), set.intersection(*(form.flats for form in forms))
    for bits in (88, 240, 2400):  # a shortcut, since the exact test's integers grow long
        steps, triangles = zip(*(form.rounded(bits) for form in [*forms, *squares]))
        (sizes,), _ = integers(list(map(mul, multipliers, steps)))
        weights = [-(-x * 2**bits // max(sizes)) for x in sizes] + [2**bits] * len(squares)
        entries = iter(times([weights], list(zip(*triangles)))[0])
        if is_surely_definite([list(islice(entries, i + 1)) for i in range(size)], sum(weights)):
            return True
    exact, _ = integers([x * form.unit for x, form in zip(multipliers, forms)])
    return is_semidefinite([times(exact, list(zip(*rows)))[0] for rows in zip(*(f.matrix for f in forms))])


def is_cover(sets: Matrix, m: int, q: int) -> bool:
    """Does each set of q sign rows hold one of `sets`? We look for one that does not. Bit j is row j."""
    afford("a list of conflicts", len(sets) * m // 4)
    stack, looks = [(0, 2**m - 2, [(sum(1 << j for j in set(rows)), rows) for rows in sets])], 0
    while stack:
        chosen, allowed, live = stack.pop()
        looks += (len(live) + 10) * (1 + m // 2048)
        expect(looks <= MOST_SEARCH, "it is past the limit on search effort")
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
        expect(all(re.fullmatch(f"[+-]{{{m - 1}}}", s) for s in part["signs"]), "a row lacks m - 1 signs")
        return [2 * int(s[::-1].replace("+", "0").replace("-", "1"), 2) for s in part["signs"]]
    word = generator(b"codes" if balanced else b"signs", seed, part["source"])
    counters = [whole(i, 0, 2**64 - 1) for i in part["counters"]]  # the rows' numbers, or their groups'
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
    lengths = sum(len(part["signs" if "signs" in part else "counters"]) for part in data["parts"])
    expect(lengths == len(data["rows"]) > 0, "the signs do not fit the rows")
    afford("summing", lengths * max(len(pairs), 20) * m)
    rows, common = integers(*(numbers(row, width) for row in data["rows"]))
    (weights,), scale = integers(numbers(data.get("weights", [1] * len(rows)), len(rows)))
    expect(min(weights) >= 0, "a weight is negative")
    afford("multiplying the rows", 20 * len(rows) * len(pairs), bits_of([*rows, weights]))
    signs = [s for part in data["parts"] for s in read_signs(part, file["seed"], m, file["balanced"])]
    terms = [[c * x[a] * x[b] for c, x in zip(weights, rows)] for a, b in pairs]
    totals, minus = [sum(term) for term in terms], ([s >> j & 1 for s in signs] for j in range(m))
    sums = [[total - 2 * sum(compress(term, a)) for total, term in zip(totals, terms)] for a in minus]
    return sums, Fraction(1, common**2 * scale)


class Region:
    def __init__(self, file: Any) -> None:
        m, width = whole(file["m"], 2, MOST_M), whole(len(file["columns"]), 2, MOST_COLUMNS)
        n, psi = whole(file["n"], 1, width - 1), sorted({whole(a, 0, width - 2) for a in file["instruments"]})
        self.m, self.n, self.psi, self.q, self.norm = m, n, psi, whole(file["q"], 1, m - 1), file["norm"]
        expect(self.norm in ("plain", "whitened", "focused"), "the norm is unknown")
        expect(file["balanced"] in (False, m.bit_count() == 1), "m is no power of two")
        pairs = [(a, b) for a in range(width) for b in range(a, width)]
        sums, self.sums_unit = read_sums(file, pairs, width, m)
        at = {pair: k for k, (a, b) in enumerate(pairs) for pair in ((a, b), (b, a))}
        self.h = [[sums[0][at[a, b]] for b in psi] for a in psi]  # Σ c ψψᵀ; and s_j = self.s[j] z
        self.s = [[[-s[at[a, b]] for b in range(n)] + [s[at[a, width - 1]]] for a in psi] for s in sums]
        word = generator(b"ties", file["seed"], "")
        self.wins = [file["balanced"] or word(j, 0) > word(0, 0) for j in range(m)]
        self.equal = [numbers(row, n + 1) for row in file["equalities"]]
        self.above = [numbers(row, n + 1) for row in file["inequalities"]]
        flats, _ = integers(*self.equal, *(numbers(v, n + 1) for v in file["flats"]))
        afford("testing the flats", len(flats) * n * (m * n + len(flats)), bits_of([[0], *flats]))
        self.squares = {tuple(v): Form([[a * b for b in v] for a in v], Fraction(1), {}) for v in flats}
        # Every form is taken at N z, where N = I − Eᵀ(EEᵀ)⁻E projects on the solutions of E z = 0.
        e = [[0] * (n + 1), *flats[: len(self.equal)]]
        (g, self.d), et = inverse(times(e, e)), list(zip(*e))
        lost = times(times(et, g), et)
        self.project = [[self.d * (i == k) - x for k, x in enumerate(row)] for i, row in enumerate(lost)]

    def choose_norm(self, focus: Any) -> None:
        """M is I (plain), H⁻ (whitened), or ε H⁻ + (1 − ε) H⁻Vᵀ(V H⁻Vᵀ)⁻V H⁻ (focused)."""
        k, is_plain = len(self.h), self.norm == "plain"
        metric, d = inverse([[int(a == b) for b in range(k)] for a in range(k)] if is_plain else self.h)
        if focus is not None:
            above, below = numbers([focus["weight"]], 1)[0].as_integer_ratio()
            expect(
                self.norm == "focused" and above > 0 and len(focus["directions"]) <= k, "the focus is unfit"
            )
            v, _ = integers(*(numbers(row, k) for row in focus["directions"]))
            core, e = inverse(times(v, times(v, metric)))
            aimed = times(times(hv := times(metric, v), core), hv)
            metric = [[above * e * x + (below - above) * y for x, y in zip(*r)] for r in zip(metric, aimed)]
            d *= below * e
        bits = max(map(bits_of, self.s))
        afford("the norm", self.m * (k + self.n) ** 3 // 4, math.isqrt((bits_of(metric) + bits) * bits) // 2)
        unit = self.sums_unit ** (2 if is_plain else 1) / (d * self.d**2)
        z = cache(lambda j: times(times(columns := times(self.project, self.s[j]), metric), columns))
        self.gap = cache(lambda j: Form([[*map(sub, *rows)] for rows in zip(z(0), z(j))], unit, self.squares))

    def minus_product(self, one: Vector, other: Vector) -> Form:
        sides, common = integers(one, other)
        a, b = times(sides, self.project)
        matrix = [[-x * v - y * u for u, v in zip(a, b)] for x, y in zip(a, b)]
        return Form(matrix, Fraction(1, 2 * (common * self.d) ** 2), self.squares)

    def check_bound(self, w: Vector, u: Fraction, conflicts: Any, claim: str) -> None:
        """wᵀp ≤ u on the region. `gap(j)` is Z_0 − Z_j."""
        sets = [[whole(j, 1, self.m - 1) for j in conflict["rows"]] for conflict in conflicts]
        require(is_cover(sets, self.m, self.q), f"{claim}: a set of {self.q} sign rows holds no conflict")
        sides = [[Fraction(0)] * self.n + [Fraction(1)], [*w, -u], *self.above]
        product = cache(lambda a, b: self.minus_product(sides[a], sides[b]))
        for rows, conflict in zip(sets, conflicts):
            pairs = [[whole(a, 0, len(sides) - 1) for a in pair] for pair in conflict["sides"]]
            multipliers = numbers(conflict["multipliers"], len(rows) + len(pairs))
            name = f"{claim}: the conflict of sign rows {rows}"
            require(all(x > 0 for x in multipliers), f"{name} has a multiplier that is not positive")
            is_strict = any(max(pair) < 2 for pair in pairs) or not all(self.wins[j] for j in rows)
            require(is_strict, f"{name} has no term that must be negative")
            forms = [*map(self.gap, rows), *(product(*pair) for pair in pairs)]
            require(is_nonnegative(multipliers, forms), f"{name} is false")

    def check_witness(self, w: Vector, value: Fraction, witness: Any, claim: str) -> None:
        """The witness is a point of the region with wᵀp ≥ value."""
        (z,), _ = integers([*numbers(witness, self.n), Fraction(1)])
        afford("a witness", self.m * len(z) ** 2, bits_of([z]))
        (reach,), equal, above = (times([z], rows)[0] for rows in ([[*w, -value]], self.equal, self.above))
        require(reach >= 0, f"{claim}: the witness falls short")
        require(not any(equal), f"{claim}: the witness breaks an equality")
        require(all(x >= 0 for x in above), f"{claim}: the witness breaks an inequality")
        gaps = (times(times([z], g.matrix), [z])[0][0] * g.unit.numerator for g in map(self.gap, count(1)))
        holding = (1 for wins, gap in zip(self.wins[1:], gaps) if gap < 0 or (gap == 0 and wins))
        require(sum(islice(holding, self.q)) == self.q, f"{claim}: the witness is not in the region")


def statements(file: Any) -> Iterator[str]:
    """Check the file, and say what it proves. `repr` keeps its texts from controlling a terminal."""
    expect(file["format"] == "spsbox certificate", "it is not an spsbox certificate")
    expect(file["version"] == 1, f"its version, {file['version']!r:.40}, needs a newer checker")
    region, columns, data = Region(file), [repr(name) for name in file["columns"]], file["data"]
    expect(len(set(names := columns[: region.n])) == region.n, "two parameters have one name")

    def spell(row: list[Any]) -> str:
        terms = (f"{x} * {name}".removeprefix("1 * ") for x, name in zip(row, names) if x != 0)
        return " + ".join([*terms, *map(str, filter(None, row[region.n :]))]) or "0"

    if "sums" in data:
        yield "Data: sums without their rows. The sums are TAKEN ON TRUST"
    else:
        is_seeded = data["parts"] == [{"source": "", "counters": list(range(len(data["rows"])))}]
        origin = "from the seed" if is_seeded else "as the file's parts say (groups, sources or own signs)"
        yield f"Data: {len(data['rows'])} {'weighted ' * ('weights' in data)}rows, with signs {origin}"
    yield from (f"SHA-256 of {k!r}: {hashlib.sha256(json.dumps(data[k]).encode()).hexdigest()}" for k in data)
    yield f"Model: {columns[-1]} on {', '.join(names)}"
    if region.psi != list(range(region.n)):
        yield f"Instruments: {', '.join(columns[a] for a in region.psi)}"
    yield "Region: " + ", ".join(f"{key} = {file[key]!r}" for key in ("m", "q", "seed", "norm", "balanced"))
    yield from (f"Within: {spell(row)} = 0" for row in file["equalities"])
    yield from (f"Within: {spell(row)} >= 0" for row in file["inequalities"])
    focus, table = ..., (file[key] for key in ("directions", "outer", "attained", "proofs"))
    for direction, outer, attained, proof in zip(*table, strict=True):
        if proof["focus"] != focus:
            region.choose_norm(focus := proof["focus"])
            yield from [f"Focus of the region below: {focus!r}"] * (region.norm == "focused")
        if "empty" in proof:
            require(sub(*numbers(outer := proof["empty"], 2)) > 0, "the bounds of an empty region meet")
            yield "The next two bounds cross: if both hold, the region is empty"
        sides = zip((-1, 1), "><", "<>", (proof["lower"], proof["upper"]), outer, attained, strict=True)
        for sign, within, beyond, side, bound, value in sides:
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


def distinct(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    expect(len(dict(entries)) == len(entries), "a key occurs twice, so a reader may see another claim")
    return dict(entries)


def main(path: str) -> int:
    try:
        with open(path, "rb") as stream:
            text = stream.read(MOST_BYTES + 1)
        expect(len(text) <= MOST_BYTES, f"it is past the limit of {MOST_BYTES} bytes")
        is_long = re.search(b"(?<![0-9])[0-9]{%d}" % (MOST_DIGITS + 1), text)
        expect(not is_long, f"a number is past the limit of {MOST_DIGITS} digits")
        lines = list(statements(json.loads(text.decode("utf-8-sig"), object_pairs_hook=distinct)))
    except AssertionError as fault:
        print(f"INVALID: {fault}.")
        return 1
    except Exception as fault:  # whatever went wrong, nothing is passed
        cause = f"it is cut short, damaged, or not an spsbox certificate ({type(fault).__name__}: {fault})"
        is_plain = type(fault) is ValueError or isinstance(fault, OSError)
        print(f"Cannot check {path!r}: {fault if is_plain else cause}", file=sys.stderr)
        return 2
    proven, missing = (sum(line.startswith(word) for line in lines) for word in ("Proven", "UNCERTIFIED"))
    print(*lines, "A name stands for its coefficient, and a decimal for the nearest double.", sep="\n")
    print(f"INCOMPLETE: {missing} uncertified," if missing else "VALID:", f"{proven} proven.")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if len(sys.argv) != 2:
        print("Usage: python verify.py FILE", file=sys.stderr)
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else 2)
