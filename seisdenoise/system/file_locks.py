"""File locks that die with the process that holds them."""

import errno
import sys


def lock(descriptor: int, *, wait: bool = False) -> bool:
    """Lock an open file until it is closed. False means that another process holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Unlike flock, this lock is not inherited by workers.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        # Some cluster file systems have no locks at all, and must stay usable.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
