"""CHGNet's energy of ideal Heusler cells, hundreds at a time.

In so symmetric a cell most bonds and angles are copies of each other. The network's own layers run on
one of each kind, and each message counts as often as it occurs. `check` compares with CHGNet itself.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import torch
from chgnet.model import CHGNet
from pymatgen.core import Lattice, Structure

BOND_CUTOFF, ANGLE_CUTOFF = 6.0, 3.0  # Å, as CHGNet was trained
BATCH = 64
WIDTH = 64  # features of each atom, bond and angle
Vector = tuple[int, ...]  # in quarters of the cell's edges


@cache
def network() -> CHGNet:
    torch.set_num_threads(1)
    return CHGNet.load(model_name="0.3.0", use_device="cpu", verbose=False).eval()


@dataclass(frozen=True)
class Graph:
    """One bond and one angle of each kind."""

    centre: list[int]  # sublattices
    neighbour: list[int]
    vectors: torch.Tensor
    counts: torch.Tensor  # how many such bonds the centre has
    reverse: list[int]  # the same bond from its other end
    n_short: int  # the first so many bonds are short enough to make angles
    first: list[int]  # each angle's two bonds
    second: list[int]
    cosines: torch.Tensor
    angle_counts: torch.Tensor  # how many such angles one first bond has


@cache
def graph_of(n_sites: int, c_over_a: float, shortest_a: float) -> Graph:
    """Every bond that a cell with an edge of `shortest_a` Å or more can have."""
    stretch = np.array([1, 1, c_over_a]) / 4

    def kind_of(centre: int, vector: Vector) -> tuple:
        x, y, z = map(abs, vector)
        shape = sorted([x, y, z]) if c_over_a == 1 else [*sorted([x, y]), z]
        return centre, (centre - sum(vector)) % 4, *shape

    def length(vector: Vector) -> float:
        return shortest_a * float(np.linalg.norm(stretch * vector))

    lattice = [v for v in product(range(-7, 8), repeat=3) if any(v) and v[0] % 2 == v[1] % 2 == v[2] % 2]
    lattice = [v for v in lattice if length(v) < BOND_CUTOFF]
    bonds: dict[tuple, list[Vector]] = {}
    for centre, vector in product(range(n_sites), lattice):
        if kind_of(centre, vector)[1] < n_sites:
            bonds.setdefault(kind_of(centre, vector), []).append(vector)
    kinds = sorted(bonds, key=lambda kind: length(bonds[kind][0]))

    angles: Counter[tuple[int, int, float]] = Counter()
    short = [i for i, kind in enumerate(kinds) if length(bonds[kind][0]) < ANGLE_CUTOFF]
    for first, second in product(short, short):
        one = bonds[kinds[first]][0]
        for other in bonds[kinds[second]]:
            if kinds[first][0] == kinds[second][0] and other != one:
                u, v = stretch * one, stretch * other
                angles[first, second, round(u @ v / np.sqrt((u @ u) * (v @ v)), 9)] += 1
    return Graph(
        centre=[kind[0] for kind in kinds],
        neighbour=[kind[1] for kind in kinds],
        vectors=torch.tensor(np.array([stretch * bonds[kind][0] for kind in kinds]), dtype=torch.float32),
        counts=torch.tensor([len(bonds[kind]) for kind in kinds]),
        reverse=[kinds.index((kind[1], kind[0], *kind[2:])) for kind in kinds],
        n_short=len(short),
        first=[angle[0] for angle in angles],
        second=[angle[1] for angle in angles],
        cosines=torch.tensor([angle[2] for angle in angles], dtype=torch.float32),
        angle_counts=torch.tensor(list(angles.values())),
    )


def _sum_into(size: int, owners: list[int], counts: torch.Tensor, messages: torch.Tensor) -> torch.Tensor:
    weights = torch.zeros(size, len(owners))
    weights[owners, range(len(owners))] = counts.float()
    return torch.tensordot(weights, messages, dims=1)


@cache
def _first_layer(gated: torch.nn.Module) -> tuple[tuple[torch.Tensor, ...], torch.Tensor]:
    """The first weights of a gated MLP's two halves side by side, a block for each input; and the bias."""
    core, gate = (
        next(layer for layer in half.layers if isinstance(layer, torch.nn.Linear))
        for half in (gated.mlp_core, gated.mlp_gate)
    )
    blocks = torch.cat([core.weight, gate.weight]).T.contiguous().split(WIDTH)
    return blocks, torch.cat([core.bias, gate.bias])


def _messages(gated: torch.nn.Module, *inputs: tuple[torch.Tensor, list[int] | slice]) -> torch.Tensor:
    """A gated MLP on these rows of each input, side by side. Each row is multiplied once, then repeated."""
    blocks, bias = _first_layer(gated)
    hidden = bias
    for (values, rows), block in zip(inputs, blocks, strict=True):
        product = values @ block
        product = product if isinstance(rows, slice) else product.index_select(0, torch.tensor(rows))
        hidden = product.add_(hidden)
    if len(gated.mlp_core.layers) > 2:
        core, gate = torch.nn.functional.silu(hidden, inplace=True).flatten(0, 1).split(WIDTH, dim=1)
        core, gate = gated.mlp_core.layers[-1](core), gated.mlp_gate.layers[-1](gate)
    else:
        core, gate = hidden.flatten(0, 1).split(WIDTH, dim=1)
    gates = gated.bn2(gate).sigmoid_()
    return torch.nn.functional.silu(gated.bn1(core), inplace=True).mul_(gates).view(*hidden.shape[:2], WIDTH)


@torch.inference_mode()
def _batch(sites: np.ndarray, a: np.ndarray, c_over_a: float) -> np.ndarray:
    """Tensors here are (atoms, bonds or angles; cells; features)."""
    net, (n, n_sites), every = network(), sites.shape, slice(None)
    graph = graph_of(n_sites, c_over_a, np.floor(a.min() * 10) / 10)
    numbers = torch.tensor(sites.T, dtype=torch.long) - 1
    lengths = graph.vectors.norm(dim=1)[:, None] * torch.tensor(a, dtype=torch.float32)
    far = net.bond_basis_expansion.rbf_expansion_ag(lengths.ravel()).reshape(*lengths.shape, -1)
    atoms, bonds, far_weights = net.atom_embedding(numbers), net.bond_embedding(far), net.bond_weights_ag(far)
    short = graph.n_short
    if short:
        near = net.bond_basis_expansion.rbf_expansion_bg(lengths[:short].ravel()).reshape(short, n, -1)
        near_weights = net.bond_weights_bg(near)
        angle_weights = near_weights[graph.first] * near_weights[graph.second]
        expansion = net.angle_basis_expansion.fourier_expansion(torch.acos(graph.cosines * (1 - 1e-6)))
        angles = net.angle_embedding(expansion)[:, None].repeat(1, n, 1)
    corner = [graph.centre[bond] for bond in graph.first]

    def around_angles(gated: torch.nn.Module) -> torch.Tensor:
        ends = (bonds[:short], graph.first), (bonds[:short], graph.second)
        return _messages(gated, *ends, (angles, every), (atoms, corner))

    for depth, layer in enumerate(net.atom_conv_layers):
        ends = (atoms, graph.centre), (bonds, every), (atoms, graph.neighbour)
        messages = _messages(layer.twoBody_atom, *ends).mul_(far_weights)
        atoms = atoms + layer.mlp_out(_sum_into(n_sites, graph.centre, graph.counts, messages))
        if short and depth < net.n_conv - 1:
            bond_layer = net.bond_conv_layers[depth]
            messages = around_angles(bond_layer.twoBody_bond).mul_(angle_weights)
            one_end = _sum_into(short, graph.first, graph.angle_counts, messages)
            bonds[:short] += bond_layer.mlp_out(one_end + one_end[graph.reverse[:short]])
            if depth < net.n_conv - 2:
                angles += around_angles(net.angle_layers[depth].twoBody_bond)
    per_site = net.mlp(net.readout_norm(atoms))[..., 0] + net.composition_model.fc.weight[0, numbers]
    return per_site.mean(dim=0).numpy()


def energy(sites: np.ndarray, volume: np.ndarray, c_over_a: float = 1.0) -> np.ndarray:
    """Total energy in eV/atom of cells with atomic numbers (n, 3 or 4) and volumes (n,) in Å³/atom."""
    a = np.cbrt(4 * sites.shape[1] * volume / c_over_a)
    by_size = np.argsort(a)  # cells of one size have the same bonds
    energies = np.empty(len(a))
    for start in range(0, len(a), BATCH):
        rows = by_size[start : start + BATCH]
        energies[rows] = _batch(sites[rows], a[rows], c_over_a)
    return energies


def check() -> float:
    """The largest difference in eV/atom from CHGNet's own answer, over cells of every kind and size."""
    rng, worst = np.random.default_rng(0), 0.0
    for n_sites, c_over_a, volume in product((3, 4), (1.0, 0.85, 1.4), (9.0, 14.0, 22.0, 40.0)):
        sites = rng.integers(21, 34, n_sites)
        a = np.cbrt(4 * n_sites * volume / c_over_a)
        primitive = Lattice((1 - np.eye(3)) / 2 * [a, a, a * c_over_a])
        cell = Structure(primitive, sites.tolist(), [[i / 4] * 3 for i in range(n_sites)])
        theirs = network().predict_structure(cell, task="e")["e"]
        worst = max(worst, abs(energy(sites[None], np.array([volume]), c_over_a)[0] - theirs))
    return float(worst)
