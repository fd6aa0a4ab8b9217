"""A digest of a module's source, and of all that it imports from its own package."""

import hashlib
import re
from pathlib import Path

# A kernel can read only its module's globals, so imports inside functions do not count.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class Sources:
    """The source text of a package's modules, and the imports among them."""

    def __init__(self, package: Path, name: str) -> None:
        self._texts: dict[str, str] = {}
        for path in package.rglob("*.py"):
            module = ".".join([name, *path.relative_to(package).with_suffix("").parts])
            self._texts[module.removesuffix(".__init__")] = path.read_text("utf-8")
        self._imports = {module: self._imported_by(text) for module, text in self._texts.items()}

    def digest(self, module: str) -> str:
        """A hash that changes whenever the module, or any module that it reaches by imports, is edited."""
        text = "".join(self._texts[name] for name in sorted(self.reached_from(module)))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def reached_from(self, module: str) -> set[str]:
        """The module and those that it imports, directly or through others."""
        reached, waiting = set(), {module} & self._texts.keys()
        while waiting:
            reached |= waiting
            waiting = set().union(*(self._imports[name] for name in waiting)) - reached
        return reached

    def _imported_by(self, text: str) -> set[str]:
        names = set()
        for origin, imported in _IMPORT.findall(text):
            # What is imported from a package may be a module of it.
            names |= {origin, *(f"{origin}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", imported))}
        return names & self._texts.keys()
