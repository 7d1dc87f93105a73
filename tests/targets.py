"""Sites with several targets."""

import dataclasses

from moteflow.paths import package_folder
from moteflow.site import Node, load_site

EXAMPLE = package_folder("moteflow") / "examples" / "rssi.toml"
NAMES = ("anna", "ben", "cleo")


def with_targets(site=None, names=NAMES, period=1.0):
    """In place of the site's tags, which come last, NAME-tag for each. By default the example."""
    site = site or load_site(EXAMPLE)
    tags = [Node("tag", f"{name}-tag", target=name) for name in names]
    nodes = (*(node for node in site.nodes if node.role != "tag"), *tags)
    return dataclasses.replace(site, nodes=nodes, period=period)


def write_site(folder, names=NAMES, period=1.0, more=""):
    """The same of the example, as a file."""
    text = EXAMPLE.read_text().replace("period = 0.2", f"period = {period}")
    text = text[: text.index('[[node]]\nname = "tag"')]
    for number, name in enumerate(names):
        text += f'[[node]]\nname = "{name}-tag"\nclass = "tag"\nmac = "02:00:00:00:07:0{number}"\n'
        text += f'target = "{name}"\n\n' if name else "\n"
    (folder / "site.toml").write_text(text + more)
    return folder / "site.toml"
