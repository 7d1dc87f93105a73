"""What a backend is: a package with one module for each part below.

Particles stay inside. Integers cross, in the units of mote.units:

    state     places, and the other rows of a particle, in [0, STATE_LIMIT)
    reading   1/SIGMA of the sensor's noise; `circle` is a full turn of a circular one, or 0
    cost      minus log2 of a likelihood, in 1/256 bit
    Gaussian  means and a Cholesky factor in one array, in state units

Each backend's conformance.pyi has mypy hold it to this file.
"""

from array import array
from collections.abc import Sequence
from typing import Generic, Protocol

from typing_extensions import TypeVar

from mote.config import (
    BearingParams,
    Config,
    LampParams,
    MotionParams,
    ObstacleParams,
    Params,
    PowerParams,
    RssiParams,
    ShadowParams,
    TableParams,
)

class Expected(Protocol):
    """One expected reading per particle. Callers pass it on, and may only peek at a value."""

    def __getitem__(self, particle: int, /) -> float: ...

# A backend has types of its own for these. Left out, they are what its callers see.
E = TypeVar("E", default=Expected)
E_in = TypeVar("E_in", default=Expected, contravariant=True)
C = TypeVar("C")
C_in = TypeVar("C_in", default=Cloud, contravariant=True)
T_in = TypeVar("T_in", default=Params, contravariant=True)

class Cloud(Protocol[E]):
    """Weighted particles, with their random generator. Rows 0 and 1 are x and y."""

    count: int
    row_count: int
    @property
    def box(self) -> Sequence[int]:
        """Left, right, bottom and top of the particles, as of `locate`."""
    @property
    def span(self) -> Sequence[int]:
        """The least and greatest reading, as of `measure`. Always the same object."""
    def seed(self, seed: int) -> None:
        """Restart the generator. `seed` is below 2^30."""
    def uniform(self) -> int:
        """One draw in [0, 2^15)."""
    def value(self, row: int, particle: int) -> int:
        """One state."""
    def fill(self, row: int, value: int) -> None:
        """Give all particles the same state."""
    def fill_evenly(self, row: int, low: int, high: int) -> None:
        """Draw a row uniformly between two states."""
    def draw_noise(self) -> None:
        """Give each particle a new standard normal number."""
    def add_noise(self, row: int, sd: int) -> None:
        """Add those numbers to a row, times `sd` state units."""
    def reflect(self, row: int, low: int, high: int, partner: int, mirror: int) -> None:
        """Bounce a row off walls. Unless `mirror` is 0, row `partner` goes to mirror - itself."""
    def locate(self) -> None:
        """Set `box`."""
    def new_readings(self) -> E:
        """Room for a model to fill."""
    def measure(self, expected: E) -> None:
        """Set `span`."""
    def weigh_reading(self, expected: E, reading: int, circle: int, limit: int) -> None:
        """Weigh by Gaussian noise. No miss counts as more than `limit` reading units."""
    def normalize(self) -> None:
        """Turn what has been weighed into weights, and clear it."""
    def resample(self) -> None:
        """Systematically, by the weights."""
    def summarize(self, states: int, gaussian: array[int]) -> None:
        """Write the weighted Gaussian of the first `states` rows."""
    def digest(self, extra: int) -> int:
        """A checksum, below 2^30, of the particles, the generator and `extra`."""

class FlowCloud(Cloud[E], Protocol[E]):
    """A cloud of equal weights that the particle flow can move."""

    column: int  # of the unit draws: the next one that `draw_noise` takes
    def gather_headings(self, row: int) -> None:
        """Move a row's angles by whole TURNs to within half a turn of the first."""
    def place(self, gaussian: array[int]) -> None:
        """Put the particles where the Gaussian has its position."""
    def regress(self, expected: E) -> int:
        """Fit a plane to what the placed particles expect. Returns the mean reading."""
    def fitted_spread(self) -> int:
        """The standard deviation of what was last fitted, in reading units."""
    def bend(self, reading: int, noise: int) -> None:
        """Add the last fit to this step of the flow. `noise` is an sd in reading units."""
    def carry(self, gaussian: array[int], states: int) -> None:
        """End a step of the flow: move the Gaussian as its particles move."""

class Drift(Protocol):
    def move(self) -> None:
        """One step of a motion model, without the noise that Motion adds."""

class SensorModel(Protocol[E_in, T_in]):
    def prepare(self) -> None:
        """Call after the particles have moved and been located."""
    def expect(self, x: int, y: int, params: T_in, out: E_in) -> bool | None:
        """What a sensor at (x, y) would read. True if that has also set the cloud's `span`."""

class Obstacles(Protocol):
    def weigh(self) -> None:
        """Add the cost of being in an obstacle."""

class Quantizer(Protocol[E_in]):
    """A book has 2 * cells + 1 readings: edges from 1, and codewords from cells + 1."""

    @property
    def has_table(self) -> bool:
        """Whether `keep` and `weigh_quickly` ever do anything."""
    def train(self, expected: E_in, book: array[int], cells: int) -> None:
        """Lloyd-Max for 2 to 32 cells. The cloud must have measured `expected` last."""
    def encode(self, book: array[int], cells: int, reading: int) -> int:
        """The cell that holds the reading."""
    def weigh(self, expected: E_in, low: int, high: int, circle: int) -> None:
        """As CellsPart.weigh_cell."""
    def keep(self, expected: E_in, entries: bytearray) -> None:
        """Keep a byte per particle of what was last measured, for `weigh_quickly`."""
    def weigh_quickly(
        self, expected: E_in, entries: bytearray, low: int, high: int, circle: int,
        least: int, greatest: int,
    ) -> int:  # fmt: skip
        """`weigh` for readings of a known span, by their entries unless those are empty.
        Returns 0 if it left that undone."""

class Quadratic(Protocol[E_in]):
    """A model is the costs of u, v, u², uv and v², where (u, v) is the whitened position."""

    def whiten(self) -> None:
        """Call after the particles have moved, before anything is weighed."""
    def weigh_tempered(self, expected: E_in, reading: int, circle: int, most: int) -> None:
        """Weigh with the noise raised until the typical miss is at most `most` < 2^12 reading
        units. Spoils `expected`."""
    def fit(self, model: array[int], focus: int) -> None:
        """Match the model to what has been weighed, and clear that. Particles count by their
        likelihood, flattened until the mean cost is at most `focus` < 2^14 above the least."""
    def weigh_model(self, model: array[int], exponent: int) -> None:
        """Replace what has been weighed by a model within ±2^8, times 2^exponent <= 2^14."""
    def forget(self) -> None:
        """Clear what has been weighed."""

class Island(Protocol[E_in]):
    """Weights that keep their scale, and single particles that come and go."""

    def charge_all(self, cost: int) -> None:
        """Set every particle's cost."""
    def copy_out(self, places: array[int], states: array[int]) -> None:
        """Fill `states` with all the rows of one of these particles after another."""
    def copy_in(self, places: array[int], states: array[int], cost: int) -> None:
        """Replace those particles, and set the cost of each, after `charge_all`."""
    def weigh_heavy_tailed(self, expected: E_in, reading: int, circle: int) -> None:
        """Add a reading's cost: Gaussian up to 3 sd, then logarithmic. Spoils `expected`."""
    def total_cost(self) -> int:
        """The cost of the sum of all the weights."""

class Machine(Protocol):
    """A support vector machine. Every backend's must give the same bits."""

    def place(self, places: array[int], count: int) -> None:
        """Pairs of x and y in Q12, scaled so that the kernel is 2^-(distance²)."""
    def train(self, labels: bytearray, rounds: int) -> None:
        """Labels are 0 or 1, and both occur; a 2 leaves its point out."""
    def supports(self, point: int, label: int) -> bool:
        """Whether a point that was trained on with this label is a support vector."""
    def predict(self, point: int) -> bool:
        """The label of a point that was left out."""

class Mixture(Protocol):
    """What a sampler reads of a received mixture."""

    states: int
    count: int  # of the components in use
    weights: array[int]  # shares of 2^15
    gaussians: list[array[int]]

class Clusters(Protocol):
    def level(self, heaviest: int) -> None:
        """Cut the weights of that many particles down to the least of them. Before normalizing."""
    def split(self, rounds: int) -> None:
        """Unweighted k-means on the positions."""
    def summarize(self, cluster: int, states: int, gaussian: array[int]) -> int:
        """Write one cluster's Gaussian. Returns its share of 2^15, or -1 if it is empty."""

class Sampler(Protocol[E_in]):
    """Draws the cloud from a received mixture, or from a proposal that is refined from it."""

    def load(self) -> None:
        """Call when the received mixture has changed."""
    def draw_received(self) -> None:
        """Draw with equal weights."""
    def expand(self, kernels: int, spread: int, keep_received: bool) -> None:
        """Start the proposal as kernels of `spread` state units (with 0, half their owner's) on
        draws from the mixture. Where that is kept as well, it has half of the weight."""
    def place_probes(self) -> None:
        """Five for each component of the proposal."""
    def update(self, expected: E_in, reading: int, circle: int) -> None:
        """A Kalman step of each component, from the readings that the probes expect."""
    def centre(self, out: array[int]) -> None:
        """Write the x and y of the proposal's mean."""
    def draw_proposed(self, spare: E_in) -> None:
        """Draw from the proposal, and weigh by received / proposal. May spoil `spare`."""

# The modules, which `part` finds by name.

class CloudPart(Protocol[E]):
    def Cloud(self, count: int, row_count: int) -> Cloud[E]: ...

class CellsPart(Protocol[C_in, E_in]):
    def weigh_cell(self, cloud: C_in, expected: E_in, low: int, high: int, circle: int) -> None:
        """Weigh by the chance of a reading between two edges, which may be ±UNBOUNDED."""

class FlowPart(Protocol[E]):
    def FlowCloud(self, row_count: int, columns: list[array[int]], random: bool) -> FlowCloud[E]:
        """`columns` are unit draws, in Q12 plus 2^15. Unless `random`, they are the noise."""

class DriftPart(Protocol[C_in]):
    def Drift(self, cloud: C_in, motion: MotionParams) -> Drift: ...

class ModelPart(Protocol[C_in, E_in, T_in]):
    def SensorModel(self, cloud: C_in, config: Config) -> SensorModel[E_in, T_in]: ...

class ObstaclesPart(Protocol[C_in]):
    def Obstacles(self, cloud: C_in, params: ObstacleParams) -> Obstacles: ...

class QuantizerPart(Protocol[C_in, E_in]):
    def Quantizer(self, cloud: C_in) -> Quantizer[E_in]: ...

class QuadraticPart(Protocol[C_in, E_in]):
    def Quadratic(self, cloud: C_in) -> Quadratic[E_in]: ...

class IslandPart(Protocol[C_in, E_in]):
    def Island(self, cloud: C_in) -> Island[E_in]: ...

class MachinePart(Protocol):
    def Machine(self, most_points: int, penalty: int) -> Machine:
        """`penalty` is C in Q12."""

class MixturePart(Protocol[C_in, E_in]):
    def Clusters(self, cloud: C_in, count: int) -> Clusters: ...
    def Sampler(self, cloud: C_in, probes: C_in, received: Mixture) -> Sampler[E_in]:
        """`probes` has positions only: five for each component of the proposal."""

class Backend(Generic[C, E]):
    """All the modules of a backend whose cloud is a C, and whose expected readings are an E."""

    def __init__(
        self,
        *,
        cloud: CloudPart[E],
        cells: CellsPart[C, E],
        flow: FlowPart[E],
        velocity: DriftPart[C],
        turn: DriftPart[C],
        jump: DriftPart[C],
        disc: DriftPart[C],
        rssi: ModelPart[C, E, RssiParams],
        power_law: ModelPart[C, E, PowerParams],
        lamp: ModelPart[C, E, LampParams],
        bearing: ModelPart[C, E, BearingParams],
        table: ModelPart[C, E, TableParams],
        shadow: ModelPart[C, E, ShadowParams],
        obstacles: ObstaclesPart[C],
        quantizer: QuantizerPart[C, E],
        quadratic: QuadraticPart[C, E],
        island: IslandPart[C, E],
        machine: MachinePart,
        mixture: MixturePart[C, E],
    ) -> None: ...
