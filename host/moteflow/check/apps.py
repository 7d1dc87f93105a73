"""Whether the site's apps compile. None is run."""

from importlib.util import find_spec

from moteflow.boards.bundle import compile_app
from moteflow.site import Site
from moteflow.site.app import app_source
from moteflow.site.profiles import load_profile


def check_apps(site: Site) -> list[str]:
    """Raises InputError for one that does not. Returns warnings."""
    warnings = []
    for app, board in dict.fromkeys((node.app, node.board) for node in site.nodes if node.app):
        source = app_source(site.folder / app)
        if find_spec("mpy_cross"):
            architecture = load_profile(board or "esp32c3").architecture
            compile_app(str(site.folder / app), source, architecture)
        else:
            warnings.append(
                f"the app {app} is Python, but only the extra 'boards' can tell whether it is "
                "MicroPython. Install that."
            )
        if "on_position" not in source:
            warnings.append(f"the app {app} would not load. Give it 'def on_position(position):'.")
    return list(dict.fromkeys(warnings))
