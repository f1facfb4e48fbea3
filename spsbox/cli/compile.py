"""`spsbox compile`."""

from spsbox.cli import output
from spsbox.cli.progress import progress_bar


def compile_kernels() -> None:
    """Compile the solvers now, so that no later run waits for that: for an image, or for Dask workers.

    Small jobs never need it, and large ones compile by themselves.
    The code fits this kind of processor only, unless NUMBA_CPU_NAME names
    a common one, such as x86-64-v3. NUMBA_CACHE_DIR chooses the folder.
    Later runs need the same settings.
    """
    from spsbox.region.warmup import warm_up

    with progress_bar("Compiling") as advance:
        compiled, folders = warm_up(advance)
    done = (
        f"Compiled {compiled} kernel{'s' * (compiled != 1)}." if compiled else "Nothing was left to compile."
    )
    output.show(f"{done} The code is in {' and '.join(map(str, folders))}")
