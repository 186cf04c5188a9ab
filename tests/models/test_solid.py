"""The finite-element model against closed forms, an ODE solver and CalculiX."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

from models.design import creep
from models.design.solid import stepping
from models.design.solid.assembly import Assembly, Ball, Elastic, Slab, sphere_diameter
from models.design.solid.elements import system_of
from models.design.solid.flow import flow_of, radial_return
from models.design.solid.mesh import Mesh, Part, mesh_of
from models.design.solid.stepping import NotConvergedError, Stepper
from models.design.solid.study import Cycle
from phm.core.notes import Notes
from phm.life.from_design.joint_loop import law_of
from tests import calculix
from tests.api.servers import missing

SOLDER, COPPER = Elastic.isotropic(30_000, 0.35, 24e-6), Elastic.isotropic(121_000, 0.34, 16e-6)
CERAMIC, LAMINATE = Elastic.isotropic(300_000, 0.22, 6.5e-6), Elastic(22_000, 0.28, 18e-6, 10_000, 0.28, 3900, 70e-6)


def assembly(rows=2, columns=3, board=LAMINATE, package=CERAMIC, pad=COPPER, upper=0.5):
    ball = Ball(SOLDER, 0.4, 0.5, upper, sphere_diameter(0.4, 0.5, upper), pad, 0.02, 0.02)
    size = (columns + 0.6, rows + 0.6)
    return Assembly(
        Slab(board, (size[0] + 2, size[1] + 2), 1.0),
        (Slab(package, size, 0.6),),
        ball,
        1.0,
        np.ones((rows, columns), bool),
    )


def law(name):
    return law_of(name, None, 100, Notes())[1]


def block(lengths, counts, materials, jitter=0.0):
    """A box of elements, whose rows from below take the materials in turn, with its inner nodes moved at random."""
    grid = np.stack(np.meshgrid(*(np.linspace(0, 1, n + 1) for n in counts), indexing="ij"), axis=-1)
    inner = ((grid > 0) & (grid < 1)).all(-1).ravel()
    points = grid.reshape(-1, 3) * lengths
    points[inner] += jitter * np.random.default_rng(0).uniform(-1, 1, (inner.sum(), 3))
    number = np.arange(len(points)).reshape(grid.shape[:3])
    corners = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = np.column_stack(
        [number[i : i + counts[0], j : j + counts[1], k : k + counts[2]].ravel() for i, j, k in corners]
    )
    fill = np.eye(len(materials))[np.arange(len(cells)) % counts[2] % len(materials)]
    labels = np.zeros(len(cells), int)
    return Mesh(points, cells, materials, fill, labels, labels - 1, labels), inner


@pytest.mark.parametrize("part", [Part.BOARD, Part.SOLDER])
def test_a_distorted_patch_holds_a_constant_strain(part):
    material = SOLDER if part is Part.SOLDER else LAMINATE
    mesh, inner = block((1, 1, 1), (3, 3, 3), [material], jitter=0.08)
    system = system_of(replace(mesh, part=mesh.part + part))
    shear = system.distortion.T @ system.distortion.multiply(np.repeat(system.volumes, 6)[:, None])
    matrix = system.stiffness + 2 * material.shear * shear
    gradient = np.random.default_rng(1).normal(0, 1e-3, (3, 3))
    moved, e = (mesh.points @ gradient.T).ravel(), (gradient + gradient.T) / 2
    strain = np.array([*np.diag(e), *np.sqrt(2) * e[[1, 0, 0], [2, 2, 1]]])
    forces = matrix @ moved
    assert np.abs(forces[np.repeat(inner, 3)]).max() < 1e-9 * np.abs(forces).max()
    assert moved @ forces == pytest.approx(strain @ np.linalg.solve(material.compliance, strain))


def test_a_bimetal_strip_bends_as_timoshenko_found():
    """J. Opt. Soc. Am. 11 (1925) 233, for two layers of one thickness."""
    lower, upper = Elastic.isotropic(100_000, 0, 20e-6), Elastic.isotropic(200_000, 0, 5e-6)
    mesh, _ = block((20, 1, 1), (10, 1, 2), [lower, upper])
    system = system_of(mesh)
    free = np.flatnonzero(~np.column_stack([mesh.points[:, :2] == 0, np.arange(len(mesh.points)) == 0]).ravel())
    moved = np.zeros(len(system.load))
    moved[free] = spsolve(system.stiffness[free][:, free], system.load[free])
    along = moved.reshape(-1, 3)[(mesh.points[:, 1:] == 0).all(1), 2]
    ratio = 0.5
    assert np.diff(along, 2)[2] / 2**2 == pytest.approx(24 * 15e-6 / (14 + ratio + 1 / ratio), rel=0.005)


def test_an_assembly_of_one_expansion_swells_freely_and_does_no_work():
    alike = {
        name: replace(each, cte=24e-6, cte_z=24e-6)
        for name, each in {"board": LAMINATE, "package": CERAMIC, "pad": COPPER}.items()
    }
    mesh = mesh_of(assembly(**alike), [1], 0.025)
    stepper = Stepper(mesh, law("anand-snpb"), 20)
    stepper.advance(600, 120)
    assert stepper.displacement == pytest.approx(24e-4 * (mesh.points - [0, 0, mesh.points[0, 2]]), abs=1e-8)
    assert stepper.state.work.max() < 1e-12


@settings(max_examples=12)
@given(st.integers(2, 5), st.integers(2, 5), st.floats(0.3, 0.85), st.booleans())
def test_the_mesh_is_whole_and_holds_the_balls_volume(rows, columns, upper, fine):
    built = assembly(rows, columns, upper=upper)
    mesh = mesh_of(built, [len(built.quarter) - 1] * fine, 0.025)
    segment = np.pi * 0.4 / 6 * (3 * 0.25**2 + 3 * (upper / 2) ** 2 + 0.4**2)
    assert system_of(mesh).volumes.sum() == pytest.approx(
        rows * columns * segment / 4, rel=0.06
    )  # facets cut the bulge
    board = mesh.cells[mesh.part == Part.BOARD]
    x, y = np.moveaxis(mesh.points[board[:, :4], :2], 2, 0)
    areas = (x * np.roll(y, -1, 1) - y * np.roll(x, -1, 1)).sum(1) / 2
    assert (areas.min() > 0, areas.sum() / 3) == (True, pytest.approx(np.prod(built.board.size) / 4))
    edges = np.sort(np.stack([board[:, :4], np.roll(board[:, :4], 1, 1)], -1).reshape(-1, 2))
    lone = (found := np.unique(edges, axis=0, return_counts=True))[0][found[1] == 1]
    outline = np.linalg.norm(np.diff(mesh.points[lone], axis=1), axis=2).sum() / 3
    assert outline == pytest.approx(sum(built.board.size))  # no crack runs between elements


def returned(solder, temp_k, rate, seconds, steps, shear=11_000.0):
    flow = flow_of(solder, temp_k)
    stress, resistance, guess = np.zeros(1), np.full(1, flow.s0), np.zeros(1)
    for _ in range(steps):
        trial = stress + 3 * shear * rate * seconds / steps
        stress = radial_return(flow, seconds / steps, shear, trial, resistance.copy(), guess, resistance)
        yield stress[0]


@pytest.mark.parametrize("name", ["anand-snpb", "anand-sac305", "anand-sac305-aged-120d"])
@pytest.mark.parametrize(("temp_k", "rate"), [(233.0, 1e-3), (298.0, 1e-5), (398.0, 1e-4)])
def test_anands_update_matches_an_ode_solver(name, temp_k, rate):
    a, seconds = law(name), 0.02 / rate

    def slopes(_, state):
        stress, s = state
        sine = np.sinh(min(a.xi * max(stress, 1e-9) / a.unit_mpa / s, 50))
        flow = a.coefficient * np.exp(-a.activation_k / temp_k) * sine ** (1 / a.m)
        gap = 1 - s / (a.s_hat * (flow / a.coefficient * np.exp(a.activation_k / temp_k)) ** a.n)
        return 33_000 * (rate - flow), a.h0 * np.sign(gap) * abs(gap) ** a.a * flow

    times = np.linspace(0, seconds, 11)[1:]
    solved = solve_ivp(slopes, (0, seconds), [0, a.s0], "LSODA", times, rtol=1e-9, atol=1e-9, max_step=seconds / 500)
    assert list(returned(a, temp_k, rate, seconds, 1000))[99::100] == pytest.approx(solved.y[0], rel=0.005)


@pytest.mark.parametrize("name", ["norton-sn58bi", "garofalo-sac305", "garofalo-sn3.5ag"])
def test_a_creep_law_settles_at_its_steady_rate(name):
    *_, stress = returned(law(name), 350.0, 1e-5, 1e4, 50)
    assert law(name).steady_rate(stress, 350.0) == pytest.approx(1e-5, rel=1e-3)


def test_a_law_of_another_form_is_refused():
    with pytest.raises(TypeError):
        flow_of(creep.Wiese(1, 1, 3, 4000, 1, 12, 7000), 300)


def test_a_step_that_does_not_converge_is_cut_and_then_reported(monkeypatch):
    stepper = Stepper(mesh_of(assembly(), [], 0.025), law("anand-snpb"), 20)
    monkeypatch.setattr(stepping, "MAX_ITERATIONS", 7)
    stepper.advance(600, 125)
    assert (stepper.cuts > 0, stepper.state.temp_c) == (True, 125)
    monkeypatch.setattr(stepping, "MAX_ITERATIONS", 1)
    with pytest.raises(NotConvergedError):
        stepper.advance(600, -40)


@pytest.mark.slow
def test_calculix_does_the_same_work_on_the_same_mesh(tmp_path):
    if shutil.which("ccx") is None:
        missing("CalculiX")
    mesh, cycle = mesh_of(assembly(), [1], 0.025), Cycle(0, 100, (600, 600, 600, 600))
    lead, steps = cycle.steps(4, 2)
    peer = calculix.peer_work(mesh, cycle.mean_c, lead + steps, tmp_path)
    own, layer = calculix.own_work(mesh, cycle.mean_c, lead + steps), mesh.side[mesh.solder] == 2
    assert (own.sum(), own[layer].sum(), own.max()) == pytest.approx(
        (peer.sum(), peer[layer].sum(), peer.max()), rel=0.03
    )
