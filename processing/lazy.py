"""scipy, imported part by part on first use.

Records and plans need only this package's words and small types, and whoever reads them should
not wait for scipy or carry its memory.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["scipy"]


class _Scipy:
    def __getattr__(self, name: str) -> ModuleType:
        if name.startswith("_"):
            raise AttributeError(name)
        module = importlib.import_module(f"scipy.{name}")
        setattr(self, name, module)  # Later uses cost no call.
        return module


if TYPE_CHECKING:
    import scipy
else:
    scipy = _Scipy()
