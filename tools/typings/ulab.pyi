from typing import Any

numpy: Any
scipy: Any
