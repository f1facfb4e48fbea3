"""`spsbox verify`."""

from typing import Annotated

import typer


def verify(
    path: Annotated[str, typer.Argument(metavar="FILE", help="A file that --certificate wrote.")],
) -> None:
    """Check a certificate in exact arithmetic. Exit 0: all is proven; 1: not all; 2: it cannot be read."""
    from spsbox.verify import main

    raise typer.Exit(main(path))
