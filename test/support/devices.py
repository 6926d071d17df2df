"""Stand-ins for hardware: a pseudo-terminal, and a tree like the kernel's for IIO devices."""

import contextlib
import os
import tty


class Terminal:
    """A serial device at `link`, which can be unplugged."""

    def __init__(self, link):
        self.link = link
        self._ends = ()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.link.symlink_to(os.ttyname(self._ends[1]))
        return self

    def unplug(self):
        self.link.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        with contextlib.suppress(BlockingIOError):  # like a real one, it does not wait for a reader
            os.write(self._ends[0], data)


class IioTree:
    """`sysfs` and `dev` under `root`. Each character device is a named pipe."""

    def __init__(self, root):
        self.sysfs, self.dev = root / "bus", root / "dev"
        self.sysfs.mkdir()
        self.dev.mkdir()
        self.settings = {"driver.sysfs": str(self.sysfs), "driver.dev": str(self.dev)}
        self._root = root
        self._pipes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pipe in self._pipes:
            os.close(pipe)

    def add(self, name, channels, attributes=None, chip="chip", merged=False):
        """A device with `channels` {name: type} in scan order. `merged` has only `buffer0`."""
        folder = self._root / chip / f"iio:device{len(self._pipes)}"
        buffer, elements = ("buffer0", "buffer0") if merged else ("buffer", "scan_elements")
        files = {"name": name, f"{buffer}/enable": 0, f"{buffer}/length": 2}
        for index, (channel, kind) in enumerate(channels.items()):
            about = {"en": int(channel == "temp"), "index": 3 * index, "type": kind}
            files |= {f"{elements}/in_{channel}_{key}": value for key, value in about.items()}
        self.put(folder, files | (attributes or {}))
        (self.sysfs / folder.name).symlink_to(folder)
        os.mkfifo(self.dev / folder.name)
        self._pipes.append(os.open(self.dev / folder.name, os.O_RDWR))
        return folder

    @staticmethod
    def put(folder, files):
        for name, value in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{value}\n")

    def write(self, number, data):
        os.write(self._pipes[number], data)


def axes(sensor, kind):
    return {f"{sensor}_{axis}": kind for axis in "xyz"}
