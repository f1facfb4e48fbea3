"""How the time grows with n, m and q."""

from benchmarks.cases import Case, synthetic
from benchmarks.measure import timed
from benchmarks.page import Report, table, time_of
from benchmarks.sections.hulls import our_box
from spsbox.bench.report import duration

_GAP = 0.2
_MOST_PAVED = 6  # parameters


def growth(quick: bool) -> Report:
    ns = (2, 10) if quick else (2, 3, 4, 5, 6, 10, 20, 30, 50)
    ms = (20,) if quick else (20, 100, 400, 1000)
    qs = (1,) if quick else (1, 2, 5, 10, 20, 50)
    box, pave = "`box`", f"`pave` to gap {_GAP}"
    by_n = [(n, _box(synthetic(n), quick), _pave(synthetic(n), quick)) for n in ns]
    by_m = [(m, m // 20, *_mixed(m, m // 20, quick)) for m in ms]
    by_q = [(q, f"{1 - q / 100:g}", *_mixed(100, q, quick)) for q in qs]
    mixed = (f"{box}, n = 3", f"{box}, n = 10", f"{pave}, n = 3")
    text = "\n\n".join(
        [
            "In n, with m = 100 and q = 5:",
            table(("n", box, pave), by_n),
            "In m, at level 0.95:",
            table(("m", "q", *mixed), by_m),
            "In q, with m = 100:",
            table(("q", "level", *mixed), by_q),
        ]
    )
    return Report(text)


def _mixed(m: int, q: int, quick: bool) -> tuple[str, str, str]:
    few, many = synthetic(3, m, q), synthetic(10, m, q)
    return _box(few, quick), _box(many, quick), _pave(few, quick)


def _box(case: Case, quick: bool) -> str:
    ours = our_box(case, quick, time_limit=3)
    return time_of(ours.value, ours.seconds)


def _pave(case: Case, quick: bool) -> str:
    if case.n > _MOST_PAVED:
        return ""
    ours = timed(lambda: case.region().pave(_GAP, time_limit=3), 0.02 if quick else 0.3)
    if ours.value.status == "budget":
        return f"only gap {ours.value.gap:.2f}, in {duration(ours.seconds)}"
    return duration(ours.seconds)
