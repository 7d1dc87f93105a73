"""The built-in trackers, as the host sees them. They register as those of a plug-in do."""

import importlib
import pkgutil

# In this order they are listed and compared: the synchronized ones, then the rest by name.
for _name in ("quantized", "parametric", *(file.name for file in pkgutil.iter_modules(__path__))):
    importlib.import_module(f"{__name__}.{_name}")
