"""What every command shares: groups of options, and errors without a traceback."""

import dataclasses
import inspect
import os
import re
import sys
import typing
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import typer

from spsbox.cli import output
from spsbox.cli.progress import compile_notice

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def as_command(
    function: Callable[..., None], *, threaded_blas: bool = False, searches: bool = False
) -> Callable[..., None]:
    """The function as typer needs it.

    A parameter whose type is a dataclass becomes one flag for each field, and arrives as an instance.
    A flag that takes a list, as its metavar COL,COL shows, may be repeated, and arrives as one text.
    ValueError and OSError become a message and exit code 2. BLAS gets one thread unless `threaded_blas`:
    spsbox runs its own threads, and BLAS's spin while they wait for a core. A command that `searches` for
    bounds may have the search compiled while it is still summing.
    """

    def run(**values: Any) -> None:
        try:
            arguments = _arguments(function, values)
            threads = next((group.threads for group in arguments.values() if hasattr(group, "threads")), None)
            _limit_threads(blas=threads if threaded_blas else 1, others=threads)
            with compile_notice(), _head_start(searches), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: output.notes([str(message)])
                function(**arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader, such as `head`, has left. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(BROKEN_PIPE) from None
        except KeyboardInterrupt:
            output.note("Interrupted before there was a result.")
            raise typer.Exit(INTERRUPTED) from None
        except (ValueError, OSError, MemoryError) as error:
            output.error(_explain(error))
            raise typer.Exit(BAD_INPUT) from None

    parameters = list(_flatten(function))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__name__, run.__doc__ = function.__name__, function.__doc__
    return run


def _head_start(searches: bool) -> AbstractContextManager[None]:
    if not searches:
        return nullcontext()
    from spsbox.region.warmup import head_start

    return head_start()


def _limit_threads(blas: int | None, others: int | None) -> None:
    if "numpy" in sys.modules:  # too late: the libraries read these once, when they are imported
        return
    counts = {"OPENBLAS_NUM": blas, "MKL_NUM": blas, "VECLIB_MAXIMUM": blas, "POLARS_MAX": others}
    counts["NUMBA_NUM"] = others  # the default of spsbox's own threads
    for library, count in counts.items():
        if count is not None:
            os.environ.setdefault(f"{library}_THREADS", str(min(count, os.cpu_count() or 1)))


def _parameters(target: Any) -> list[inspect.Parameter]:
    hints = typing.get_type_hints(target, include_extras=True)
    return [
        parameter.replace(annotation=hints[name], kind=parameter.KEYWORD_ONLY)
        for name, parameter in inspect.signature(target).parameters.items()
    ]


def _flatten(target: Any, prefix: str = "") -> Iterator[inspect.Parameter]:
    for parameter in _parameters(target):
        if dataclasses.is_dataclass(parameter.annotation):
            yield from _flatten(parameter.annotation, f"{prefix}{parameter.name}__")
        elif _takes_list(parameter):
            repeatable = Annotated[list[str] | None, *parameter.annotation.__metadata__]
            yield parameter.replace(name=prefix + parameter.name, annotation=repeatable)
        else:
            yield parameter.replace(name=prefix + parameter.name)


def _takes_list(parameter: inspect.Parameter) -> bool:
    if typing.get_origin(parameter.annotation) is not Annotated:
        return False
    kind, option = typing.get_args(parameter.annotation)
    return kind in (str, str | None) and bool(re.fullmatch(r"(.+),\1", option.metavar or ""))


def _arguments(target: Any, values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    arguments = {}
    for parameter in _parameters(target):
        name, group = parameter.name, parameter.annotation
        if dataclasses.is_dataclass(parameter.annotation):
            arguments[name] = group(**_arguments(group, values, f"{prefix}{name}__"))
        elif _takes_list(parameter):
            arguments[name] = ",".join(values[prefix + name]) if values[prefix + name] else None
        else:
            arguments[name] = values[prefix + name]
    return arguments


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "the machine ran out of memory; lower --memory-limit, m or the number of parameters"
    return str(error)
