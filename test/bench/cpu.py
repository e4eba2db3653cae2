"""The CPU time of the whole server. As a program, it prints that."""

import os


def read(*path):
    with open(os.path.join(*path), encoding="utf-8", errors="replace") as file:
        return file.read()


def postmaster():
    return read(os.environ["PGDATA"], "postmaster.pid").split()[0]


def status(process):
    """The fields of /proc/PID/stat, by their numbers in proc(5)."""
    return dict(enumerate(read("/proc", process, "stat").rpartition(")")[2].split(), 3))


def ended_children(process):
    """Their clock ticks, and their page faults, which show every child that ends."""
    fields = status(process)
    return int(fields[16]) + int(fields[17]), fields[11]


def living_nanoseconds(parent):
    total = 0
    for process in filter(str.isdigit, os.listdir("/proc")):
        try:
            if parent in (process, status(process)[4]):
                total += int(read("/proc", process, "schedstat").split()[0])
        except (FileNotFoundError, ProcessLookupError):
            pass
    return total


def server_seconds():
    """User and system time of every process so far: backends, workers and the checkpointer."""
    parent = postmaster()
    while True:
        ended = ended_children(parent)
        living = living_nanoseconds(parent)
        # A child that ended meanwhile may be in both sums, or in neither.
        if ended_children(parent) == ended:
            return living / 1e9 + ended[0] / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    print(server_seconds())
