import errno
import os
import stat

import pytest

from spsbox.store.atomic import atomic_write, check_writable


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_keeps_the_earlier_file_and_leaves_no_draft(tmp_path, failure):
    path = tmp_path / "result"
    path.write_bytes(b"earlier")
    with pytest.raises(type(failure)), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert path.read_bytes() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_files_mode_survive(tmp_path):
    path, link = tmp_path / ("long" * 60), tmp_path / "link"
    path.write_bytes(b"earlier")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(path) as file:
        file.write(b"through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)
    assert path.is_fifo()


def test_the_check_foresees_errors_and_writes_nothing(tmp_path):
    check_writable(tmp_path / "fine")
    with pytest.raises(FileNotFoundError, match="folder"):
        check_writable(tmp_path / "absent" / "file")
    for folder in (tmp_path, f"{tmp_path}/new/"):
        with pytest.raises(IsADirectoryError):
            check_writable(folder)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
@pytest.mark.parametrize("linked", [False, True])
def test_an_open_log_is_added_to(tmp_path, name, linked):
    log, link = tmp_path / "log", tmp_path / "link"
    log.write_bytes(b"earlier ")
    with open(log, "ab") as stream:
        link.symlink_to(path := name.format(stream.fileno()))
        if not link.exists():
            pytest.skip(f"this system has no {path}")
        check_writable(link if linked else path)
        with atomic_write(link if linked else path) as file:
            file.write(b"new ")
        stream.write(b"later")
    assert log.read_bytes() == b"earlier new later"


def test_a_stream_that_is_open_for_reading_is_refused(tmp_path):
    (tmp_path / "input").write_bytes(b"earlier")
    with open(tmp_path / "input", "rb") as stream, pytest.raises(OSError, match="not open for writing"):
        check_writable(f"/dev/fd/{stream.fileno()}")


def test_a_private_files_draft_is_private(tmp_path):
    path = tmp_path / "result"
    path.touch(0o600)
    before = os.umask(0o022)
    try:
        with atomic_write(path) as file:
            assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == 0o600
        with atomic_write(tmp_path / "new"):
            pass
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o644
