"""Who owns a file, and who may use it."""

import contextlib
import errno
import os
import stat
from pathlib import Path

_ACLS = ("system.posix_acl_access", "system.nfs4_acl")


def owner_name(uid: int) -> str:
    with contextlib.suppress(ImportError, KeyError):
        import pwd

        return pwd.getpwuid(uid).pw_name
    return f"user {uid}"


def is_ours(status: os.stat_result) -> bool:
    return not hasattr(os, "geteuid") or status.st_uid == os.geteuid()


def is_sticky(folder: Path) -> bool:
    return bool(folder.stat().st_mode & stat.S_ISVTX)


def is_protected(path: Path) -> bool:
    """Whether a sticky folder keeps us from replacing this file."""
    if not is_sticky(path.parent) or is_ours(path.stat()) or is_ours(path.parent.stat()):
        return False
    if not hasattr(os, "O_NOATIME"):
        return os.geteuid() != 0
    # This flag takes the same privilege, which even root may lack.
    try:
        os.close(os.open(path, os.O_RDONLY | os.O_NOATIME))
    except OSError:
        return True
    return False


def _copy_acls(old: Path, new: Path) -> None:
    for name in _ACLS if hasattr(os, "getxattr") else ():
        try:
            acl = os.getxattr(old, name)
        except OSError as error:
            if error.errno == errno.ENODATA:
                # The new file may have inherited one from its folder.
                with contextlib.suppress(OSError):
                    os.removexattr(new, name)
        else:
            os.setxattr(new, name, acl)


def copy_access(old: Path, new: Path) -> str | None:
    """Give `new` the mode, group and ACL of `old`, and its owner if we may. Returns what could not be kept."""
    status, lost = old.stat(), None
    mode = stat.S_IMODE(status.st_mode)
    try:
        if status.st_gid != new.stat().st_gid:
            os.chown(new, -1, status.st_gid)
    except OSError:
        # Rights that were meant for one group must not pass to another.
        mode, lost = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3, f"group {status.st_gid}"
    try:
        _copy_acls(old, new)
    except OSError:
        lost = lost or "ACL"
    # Some network file systems have no modes to set.
    with contextlib.suppress(OSError):
        os.chmod(new, mode)
    if not is_ours(status):
        with contextlib.suppress(OSError):
            os.chown(new, status.st_uid, -1)
    return lost
