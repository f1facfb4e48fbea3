"""Notes on a result. Users read their text; code goes by their kind."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from enum import StrEnum


class Kind(StrEnum):
    """The values are saved in files, so they never change."""

    INTERRUPTED = "interrupted"
    TIME = "time"  # the time limit ended the run
    LOOSE = "loose"  # any other reason for a result that is looser than asked
    EMPTY = "empty"
    UNBOUNDED = "unbounded"
    COLLINEAR = "collinear"
    PERFECT_FIT = "perfect fit"
    SEARCH = "search"  # the search box or a constraint cuts the region
    MEANING = "meaning"  # how to read the result
    ADVICE = "advice"
    DATA = "data"  # the input may not be what the user meant
    ASSUMPTION = "assumption"  # the data speak against a condition of the level
    UNKNOWN = "unknown"  # from a file that has no kinds, or a newer one


class Note(str):
    kind: Kind

    def __new__(cls, kind: str, text: str) -> Note:
        note = super().__new__(cls, text)
        note.kind = Kind(kind) if kind in tuple(Kind) else Kind.UNKNOWN
        return note

    def __reduce__(self) -> tuple[type[Note], tuple[str, str]]:
        return Note, (self.kind.value, str(self))


class InputWarning(UserWarning):
    """The input was used as given, but may not be what was meant. Results repeat the text in their notes."""


def warn(text: str) -> None:
    """An InputWarning that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(text), InputWarning, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    """Warn of each note that doubts the input."""
    for note in of_kind(notes, Kind.DATA):
        warn(note)


def kind_of(note: str) -> Kind:
    return note.kind if isinstance(note, Note) else Kind.UNKNOWN


def of_kind(notes: Iterable[str], *kinds: Kind) -> list[str]:
    return [note for note in notes if kind_of(note) in kinds]
