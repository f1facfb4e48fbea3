"""What it costs to write a certificate, and to check it."""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.cases import Case, reference
from benchmarks.measure import check, timed
from benchmarks.page import Report, Target, table, times
from spsbox import Box, verify
from spsbox.bench.report import duration, three_digits

_NAMES = ("field3", "stackloss", "fir5", "longley", "fir10", "degree10", "fir20", "short20")


def certificates(quick: bool) -> Report:
    rows, targets = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        for case in map(reference, _NAMES[:1] if quick else _NAMES):
            alone, written = (timed(partial(_box, case, to)).seconds for to in (None, path))
            with contextlib.redirect_stdout(io.StringIO()):
                checked = timed(partial(verify.main, str(path)))
            check(checked.value == 0, f"the checker refuses the certificate of {case.name}")
            costs = (f"{duration(each)} ({times(each / alone)})" for each in (written, checked.seconds))
            rows.append((case.name, case.n, duration(alone), *costs, three_digits(path.stat().st_size / 1e6)))
            targets.append(Target.slowdown(f"writing a certificate of {case.name}", written / alone, 3, True))
            if case.name == "field3":
                targets.append(Target.slowdown("checking it", checked.seconds / alone, 100, True))
    return Report(table(("case", "n", "`box`", "with a certificate", "checking it", "MB"), rows), targets)


def _box(case: Case, certificate: Path | None) -> Box:
    return case.region().box(certificate=certificate)
