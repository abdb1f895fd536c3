"""MHKiT's dissipation beside seatrial's, on the same records. It needs `pip install mhkit`.

    python examples/dissipation.py

The records have no spikes or gaps. MHKiT gets spectra in Hz, its own noise level, and the band
that seatrial chose. Its Lumley & Terray estimator takes the mean current to carry the eddies.
"""

import numpy as np
import xarray as xr
from mhkit.dolfyn.adv.turbulence import ADVBinner

import seatrial as st


def mhkit(velocity, rate, band):
    """From u, v and w as (3, time), with the spectrum of w."""
    size = velocity.shape[-1]
    time = np.datetime64("2000-01-01", "ns") + (1e9 * np.arange(size) / rate).astype("m8[ns]")
    flow = xr.DataArray(velocity, {"dir": ["X", "Y", "Z"], "time": time})
    binner = ADVBinner(n_bin=size, fs=rate, n_fft=int(32 * rate))
    density = binner.power_spectral_density(flow, freq_units="Hz")
    noise = binner.doppler_noise_level(density)
    speed = xr.DataArray([np.hypot(*velocity[:2].mean(axis=1))], {"time_psd": density["time_psd"]})
    rates = binner.dissipation_rate_LT83(density, speed, freq_range=list(band), noise=noise)
    return rates[2].item()


def compare(hm0, seed=1, duration=1024):
    """Wave rms over current, and each estimate over the true dissipation."""
    adv = st.Adv(height=0.5, effects={"spikes": False, "dropouts": False})
    raw, truth = st.measure(
        adv,
        site=st.Site(depth=5),
        sea=st.Jonswap(hm0=hm0, tp=8),
        current=st.Current(friction_velocity=0.012),
        duration=duration,
        seed=seed,
    )
    ours, true = st.process(raw), truth.dissipation.item()
    theirs = mhkit(raw.velocity.values[0], adv.rate, (ours.fit_low.item(), ours.fit_high.item()))
    strength = float(truth.u_wave.std() / truth.v_current.mean())
    return strength, {"seatrial": ours.dissipation.item() / true, "MHKiT": theirs / true}


if __name__ == "__main__":
    print("wave rms / current  seatrial  MHKiT")
    for height in (0.01, 0.6, 1.0, 1.5):
        strength, found = compare(height)
        print(f"{strength:18.1f} {found['seatrial']:9.2f} {found['MHKiT']:6.2f}")
