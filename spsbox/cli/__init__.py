"""The command: it parses, calls the library and prints.

A command is one function in one module, registered in `app`. Its module imports no numerical library at
the top, so that `--help` stays fast. `options` has the shared flags, `inputs` turns them into a region, and
`output` and `progress` talk to the terminal.
"""

from spsbox.cli.app import main

__all__ = ["main"]
