"""What a gateway's counts of frames say is wrong. All tracks share the radio."""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

from moteflow.interpret import advice
from moteflow.records import Diagnosis
from moteflow.site import Site

_REPORTS = 30  # a gateway gives two a second
_MOST_LOSS, _LEAST_FRAMES = 0.4, 40
_FRAMES_APART = 4  # the totals that are kept, so that a long period too has enough frames
_RELEASE = 0.7  # of the limit, below which a link is sound again
# A twin loses about every other frame. Joining a network drops a few too, but only once.
_REPLAYING_SHARE = 0.25  # of the reports


class RadioWatch:
    """Takes totals since the gateway's boot, and looks at how they have grown of late."""

    def __init__(self, site: Site) -> None:
        self._tags = tuple(node.name for node in site.nodes if node.role == "tag")
        self._relays = any(node.relay for node in site.nodes)  # which repeat frames all the time
        self._totals: dict[str, deque[tuple[int, int]]] = defaultdict(lambda: deque([], _REPORTS))
        self._latest: dict[str, deque[tuple[int, int]]] = defaultdict(lambda: deque([], _REPORTS))
        self._all_lose = False
        self._replayed: deque[int] = deque([], _REPORTS)
        self._losses: dict[str, float] = {}  # of the bad links, by sender

    def take_frames(self, sender: str, came: int, lost: int) -> None:
        if sender in self._tags:  # which may well be out of the gateway's range
            return
        totals, latest = self._totals[sender], self._latest[sender]
        if totals and came < totals[-1][0]:  # the gateway restarted
            totals.clear()
            latest.clear()
        latest.append((came, lost))
        if not totals or came + lost - sum(totals[-1]) >= _FRAMES_APART:
            totals.append((came, lost))
        came, lost = came - totals[0][0], lost - totals[0][1]
        if _is_lossy(came, lost, was=bool(self._losses.pop(sender, None))):
            self._losses[sender] = lost / (came + lost)

    def take_replayed(self, count: int) -> None:
        self._replayed.append(count)

    def diagnoses(self, of_track: Sequence[Diagnosis] = ()) -> list[Diagnosis]:
        """The radio's own, and those of a track that lost frames do not explain."""
        found, counts = [], list(self._replayed)
        rises = sum(later > earlier for earlier, later in pairwise(counts))
        if rises >= _REPLAYING_SHARE * _REPORTS and not self._relays:
            found.append(advice.twins(self._tags))
        if not (losses := self._shared_losses() | self._losses):
            return [*found, *of_track]
        unexplained = [d for d in of_track if d.cause not in ("slow", "lost")]
        return [*found, advice.bad_radio(losses), *unexplained]

    def _shared_losses(self) -> dict[str, float]:
        """A bad channel shows in all links together long before one has frames enough."""
        counts = {
            sender: (totals[-1][0] - totals[0][0], totals[-1][1] - totals[0][1])
            for sender, totals in self._latest.items()
        }
        all_came, all_lost = (sum(pair[column] for pair in counts.values()) for column in (0, 1))
        self._all_lose = _is_lossy(all_came, all_lost, was=self._all_lose)
        losses = {sender: lost / (came + lost) for sender, (came, lost) in counts.items() if lost}
        bad = {sender: loss for sender, loss in losses.items() if loss > _MOST_LOSS * _RELEASE}
        return bad if self._all_lose else {}


def _is_lossy(came: int, lost: int, was: bool) -> bool:
    limit = _MOST_LOSS * (_RELEASE if was else 1)
    return came + lost >= _LEAST_FRAMES and lost > limit * (came + lost)
