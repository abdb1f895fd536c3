"""The boundary-layer fits, on labelled profiles that are made from known parameters."""

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from seatrial.pipeline import fit_current, fit_wave_layer
from seatrial.records import InputError
from seatrial.theory.boundary_layer import grant_madsen, wave_profile

HEIGHT = np.array([0.005, 0.01, 0.02, 0.04, 0.16, 0.32, 0.64])
Z0, SPEED, FREQUENCY, FRICTION = [3e-4, 1e-3], 0.3, 0.1, 0.01
COORDS = {"height": ("height", 100 * HEIGHT, {"units": "cm"}), "run": ["smooth", "rough"]}


def response():
    friction = [grant_madsen(SPEED, FREQUENCY, z0).friction_velocity for z0 in Z0]
    values = [wave_profile(HEIGHT, FREQUENCY, *each, 0) for each in zip(Z0, friction, strict=True)]
    return xr.DataArray(np.transpose(values), COORDS, ("height", "run"))


def current():
    values = 100 * FRICTION / 0.4 * np.log(HEIGHT[:, None] / [0.003, 0.004])
    return xr.DataArray(values, COORDS, ("height", "run"), attrs={"units": "cm/s"})


def test_one_profile_in_centimetres_gives_one_fit_in_si():
    speed = xr.DataArray(100 * SPEED, attrs={"units": "cm/s"})
    bands = xr.DataArray([1.0], {"frequency": [FREQUENCY]})
    layer = fit_wave_layer(None, response()[:, 1], speed, FREQUENCY, error=0.005, spectrum=bands)
    assert layer.z0.value == pytest.approx(1e-3, rel=1e-3)
    labelled = fit_current(None, current()[:, 1], layer, error=0.1)
    plain = fit_current(HEIGHT, current().values[:, 1] / 100, layer, error=0.001)
    assert labelled.friction_velocity.value == pytest.approx(FRICTION, rel=1e-3)
    assert_allclose(labelled.friction_velocity, plain.friction_velocity)


def test_many_profiles_are_fitted_lazily():
    def refuse(*graph, **options):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        layers = fit_wave_layer(None, response().chunk(run=1), SPEED, FREQUENCY, error=0.005)
        currents = fit_current(None, current(), layers, error=0.1)
        lazy = layers.z0.value, layers.status, currents.friction_velocity.value
    z0, status, friction = dask.compute(*lazy)
    assert_allclose(z0.sel(run=["smooth", "rough"]), Z0, rtol=1e-3)
    assert_allclose(friction, FRICTION, rtol=1e-3)
    assert (z0.units, friction.units, list(status.values)) == ("m", "m s-1", ["fitted"] * 2)


def test_profiles_at_other_heights_are_refused():
    with pytest.raises(InputError, match="same coordinates"):
        fit_wave_layer(None, response(), SPEED, FREQUENCY, error=abs(response())[::-1])
    with pytest.raises(InputError, match="give height"):
        fit_wave_layer(None, response().values[:, 0], SPEED, FREQUENCY)
