"""A machine whose memory runs short only on paper, so that a test of that endangers nothing."""

from pathlib import Path

TOTAL = 32 * 10**9  # so much that Ray, to free a twentieth of it, kills all of its workers at once


class Gauge:
    """A file that stands in for /proc/meminfo."""

    def __init__(self, path):
        self.path = Path(path)

    def show(self, free):
        """With this share of the memory free. In place, so that a reader never finds it empty."""
        sizes = {"MemTotal": TOTAL, "MemFree": free * TOTAL, "MemAvailable": free * TOTAL}
        sizes |= dict.fromkeys(["Buffers", "Cached", "Shmem", "Active", "Inactive"], 0)
        self.path.touch()
        with self.path.open("r+") as file:
            file.write("".join(f"{name}: {size / 1024:12.0f} kB\n" for name, size in sizes.items()))

    def mounted(self):
        """The words that run a command on this gauge, where it sees no other processes."""
        self.show(0.9)
        # Ray would also read the real figures of a control group.
        mounting = 'mount --bind "$0" /proc/meminfo && mount -t tmpfs none /sys/fs/cgroup'
        alone = ["unshare", "--mount", "--pid", "--fork", "--mount-proc"]
        return [*alone, "sh", "-c", f'{mounting} && "$@"; exit', self.path]
