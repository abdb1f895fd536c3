"""The closed forms against numerical solutions of the equations that they come from."""

import numpy as np
import pytest
import scipy

from seatrial import theory

G, KARMAN = 9.81, 0.4


def laplace_over_a_slope(slope, relative_depth, nx=64, nz=11):
    """Frequency, heights, u/η and w/η of a wave that runs up an undulating bed, at its mid-depth.

    The bed is h = 1 − 0.2·sin(slope·x/0.2), so it has that slope and no curvature at x = 0.
    Laplace's equation is collocated on Fourier points in x and Chebyshev points over the depth.
    """
    length = 2 * np.pi * 0.2 / slope
    angle = 2 * np.pi * np.arange(nx) / nx
    depth, gradient = 1 - 0.2 * np.sin(angle), -slope * np.cos(angle)
    # A quarter wave too many keeps the progressive wave apart from its reflection.
    carrier = 2 * np.pi / length * (np.rint(relative_depth * length / (2 * np.pi)) + 0.25)
    modes = 2 * np.pi * np.fft.fftfreq(nx, length / nx)
    along = np.fft.ifft(1j * (modes - carrier)[:, None] * np.fft.fft(np.eye(nx), axis=0), axis=0)
    level = (1 - np.cos(np.pi * np.arange(nz) / (nz - 1))) / 2
    up = scipy.interpolate.BarycentricInterpolator(level, np.eye(nz)).derivative(level)

    d_z = np.kron(np.diag(1 / depth), up)
    d_x = np.kron(along, np.eye(nz)) + np.outer(gradient, 1 - level).reshape(-1, 1) * d_z
    system, bed, surface = d_x @ d_x + d_z @ d_z, slice(0, None, nz), slice(nz - 1, None, nz)
    system[bed] = d_z[bed] + gradient[:, None] * d_x[bed]
    system[surface] = np.eye(nx * nz)[surface]
    potentials = np.linalg.solve(system, np.eye(nx * nz)[:, surface])

    values, vectors = np.linalg.eig(d_z[surface] @ potentials)
    power = np.abs(np.fft.fft(vectors, axis=0)) ** 2
    wave = np.argmin(np.abs(modes) @ power / power.sum(axis=0))
    omega, potential = np.sqrt(G * values[wave].real), potentials @ vectors[:, wave]
    elevation = -1j * omega / G * potential[nz - 1]
    return omega / (2 * np.pi), level, np.stack([d_x[:nz], d_z[:nz]]) @ potential / elevation


@pytest.mark.parametrize("relative_depth", [0.6, 1.5])
def test_the_error_against_laplaces_equation_shrinks_as_the_slope_squared(relative_depth):
    slopes, errors = [0.005, 0.01, 0.02], []
    for slope in slopes:
        frequency, height, solved = laplace_over_a_slope(slope, relative_depth)
        models = [theory.velocity_transfer(frequency, height, 1.0, s) for s in (slope, 0)]
        errors.append([np.abs(np.array(model) - solved).max(axis=1) for model in models])
    orders = np.polyfit(np.log(slopes), np.log(errors).reshape(3, 4), 1)[0]
    assert orders == pytest.approx([2, 2, 1, 1], abs=0.15)  # u and w: sloping, then flat
    assert np.all(errors[0][0] < errors[0][1] / 10)


def layer_by_finite_differences(omega, z0, friction_velocity, points):
    """u/U from iω(u − U) = ∂(κ·u*·z·∂u/∂z)/∂z, on a grid that is even in ln z."""
    z = np.geomspace(z0, 100 * KARMAN * friction_velocity / omega, points)
    diffusion = KARMAN * friction_velocity / np.log(z[1] / z[0]) ** 2
    bands = np.full((3, points - 2), -diffusion, complex)
    bands[1] = 2 * diffusion + 1j * omega * z[1:-1]
    forcing = 1j * omega * z[1:-1]
    forcing[-1] += diffusion
    return z, np.r_[0, scipy.linalg.solve_banded((1, 1), bands, forcing), 1]


def test_finite_differences_converge_on_the_boundary_layer():
    omega, z0, speed, errors = 0.75, 3e-4, 0.04, []
    for points in (200, 400, 800):
        z, solved = layer_by_finite_differences(omega, z0, speed, points)
        layered, free = (
            theory.velocity_transfer(omega / (2 * np.pi), z, 5.0, 0, *layer)[0]
            for layer in ((z0, speed, 0), ())
        )
        errors.append(np.abs(layered / free - solved).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.05)
    assert errors[-1] < 1e-5


def test_the_friction_velocity_is_that_of_the_solved_layers_own_stress():
    omega, z0, stream = 0.75, 3e-4, 0.5
    speed = float(theory.wave_friction_velocity(stream, omega / (2 * np.pi), z0, 0))
    z, solved = layer_by_finite_differences(omega, z0, speed, 4000)
    stress = KARMAN * speed * stream * np.gradient(solved, np.log(z), edge_order=2)[0]
    assert np.sqrt(abs(stress)) == pytest.approx(speed, rel=1e-4)


def test_set_down_balances_the_momentum_of_shoaling_waves():
    """∂S/∂x + ρgh·∂η/∂x = 0 from deep water, with S and the energy flux by quadrature."""
    omega, depth = 2 * np.pi / 8, np.geomspace(300, 2, 4000)
    k = scipy.optimize.newton(lambda k: G * k * np.tanh(k * depth) - omega**2, 0 * depth + 0.2)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    kz, dz = np.outer(1 + nodes, k * depth / 2), np.outer(weights, depth / 2)
    u, w = (omega * shape(kz) / np.sinh(k * depth) for shape in (np.cosh, np.sinh))
    flux = np.sum(omega / k * u**2 / 2 * dz, axis=0)  # of a unit amplitude, since p = ρcu
    amplitude = 0.2 * np.sqrt(flux[0] / flux)
    stress = amplitude**2 * (np.sum((u**2 - w**2) / 2 * dz, axis=0) + G / 4)
    level = -scipy.integrate.cumulative_trapezoid(1 / (G * depth), stress, initial=0)
    found = theory.set_down(amplitude, 1 / 8, depth)
    assert found == pytest.approx(level, rel=1e-4, abs=1e-9) and level[-1] < -0.005
