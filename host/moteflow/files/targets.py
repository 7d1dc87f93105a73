"""Which of a site's targets a name in a file, or one given with --tag, stands for."""

from collections.abc import Collection

from moteflow.files.names import identity
from moteflow.files.options import ReaderOptions
from moteflow.files.tags import Owners
from moteflow.site import Site


def owners_of(site: Site, wanted: str | None = None) -> Owners | None:
    """With `wanted`, only the target or the tag that it names. None where no target has a name:
    the site's tags then say nothing about a file's."""
    known = {name: turn for names, turn in _groups(site, wanted) for name in names}
    if site.targets == ("",) or not known:
        return None
    return Owners(known, are_all=not wanted and len(site.targets) > 1)


def target_meant(site: Site, wanted: str | None) -> str | None:
    """The site's only target, or else the one that `wanted` names."""
    if len(site.targets) == 1:
        return site.targets[0]
    return target_named(site, wanted) if wanted else None


def target_named(site: Site, name: str) -> str | None:
    """By its own name, or by a tag's name or MAC."""
    groups = [group for group in _groups(site, None) if identity(name) in group[0]]
    return site.targets[groups[0][1]] if groups else None


def followed(site: Site, readings: Collection[str], options: ReaderOptions) -> Site:
    """The site with the targets that a replay follows, of a file that has these."""
    first = next(iter(readings))
    return site.for_target(first) if options.tag or first not in site.targets else site


def _groups(site: Site, wanted: str | None) -> list[tuple[set[str], int]]:
    """The spellings of each tag, with its target's name, and that target's turn."""
    groups = [
        ({identity(name) for name in (tag.name, tag.mac or tag.name, target)}, turn)
        for turn, target in enumerate(site.targets)
        for tag in site.tags_of(target)
    ]
    return [group for group in groups if not wanted or identity(wanted) in group[0]]
