"""Makes `memory` bind the Python process, and not only the library."""

from psidex._arguments import Size, size_of
from psidex._errors import UsageError
from psidex._native import MIN_BUILD_MEMORY, PROGRAM_MEMORY

MIB = 1 << 20


def _status(key: bytes) -> int:
    with open("/proc/self/status", "rb") as status:
        return next(
            int(line.split()[1]) << 10 for line in status if line.startswith(key)
        )


class Budget:
    """Splits `memory` among what the process holds, `reserve` and the library."""

    def __init__(self, memory: Size, reserve: int) -> None:
        held = _status(b"VmRSS:")
        self._peak_before = _status(b"VmHWM:")
        if isinstance(memory, str) and memory.startswith("+"):
            self.cap = held + size_of("memory", memory[1:])
        else:
            self.cap = size_of("memory", memory)
        # Half of the program's share is for code that is not loaded yet, and stacks.
        self.outside = held + reserve - PROGRAM_MEMORY // 2
        self.library = self.cap - self.outside
        if self.library < MIN_BUILD_MEMORY:
            more = -((held - self.outside - MIN_BUILD_MEMORY) // MIB)
            raise UsageError(
                f"memory={memory!r} is too little: it caps the whole process, which holds"
                f" {held // MIB}M already, and this call needs {more}M more; give a"
                " higher cap, or what may be added, as in memory='+256M'"
            )

    def overrun(self) -> str | None:
        """A warning, if the process has since risen above the cap."""
        peak = _status(b"VmHWM:")
        if peak <= max(self.cap, self._peak_before):
            return None
        return (
            f"the process took {peak // MIB}M, above the cap of {self.cap // MIB}M; the"
            " cap cannot bind what Python code allocates during the call"
        )
