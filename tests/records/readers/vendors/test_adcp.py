"""Real ADCP files, against the numbers that MHKiT 1.1.2 gives for their fifth cell."""

import shutil
import warnings

import numpy as np
import pytest

import seatrial as st
from seatrial.records.readers.vendors import adcp

dolfyn = pytest.importorskip("mhkit.dolfyn")

# Samples, the cell's range, its mean along the beams (away from the head), and east, north and up.
FILES = {
    "sentinelv_b5.pd0": (50, 6.44, [0.034, -0.034, -0.018, -0.006, -0.014], [0.085, 0.033, -0.009]),
    "RDI_test01.000": (22, 4.0, [-0.168, 0.146, -0.312, 0.290], [0.684, -0.717, -0.009]),
    "Sig500_dp_ice.ad2cp": (
        218,
        5.5,
        [-0.022, -0.003, 0.016, 0.003, -0.004],
        [0.024, -0.037, -0.004],
    ),
    "Sig1000_online.ad2cp": (59, 2.6, [0.821, -0.355, -0.831, 0.353], [-0.776, 1.980, 0.047]),
    "AWAC_test01_start.wpr": (1000, 5.4, None, [-0.469, -0.627, 0.010]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_vendors_signs_and_axes(field_data, name):
    samples, distance, beams, earth = FILES[name]
    options = {"trim": False, "despike": False, "min_correlation": 0}
    instrument = {"kind": "adcp", "height": 20 if "1000" in name else 0.5, "processing": options}
    raw = st.read(field_data / "adcp-raw" / name, instrument)
    assert raw.sizes["time"] == samples and raw["range"][4] == pytest.approx(distance)
    if beams:
        assert raw["beam_velocity"][:, 4].mean("time").values == pytest.approx(beams, abs=0.001)
    results = st.analyse(raw).results["adcp"]
    nearest = np.abs(np.abs(results["height"].values - instrument["height"]) - distance).argmin()
    found = [results[f"{each}_mean"][:, nearest].mean() for each in "uvw"]
    assert found == pytest.approx(earth, abs=0.006)


@pytest.mark.parametrize(
    "name", ["sentinelv_b5.pd0", "Sig500_dp_ice.ad2cp", "AWAC_test01_start.wpr"]
)
def test_a_damaged_file_keeps_its_good_records_whatever_the_blocks(
    field_data, tmp_path, monkeypatch, name
):
    whole = st.read(field_data / "adcp-raw" / name, "adcp")["beam_velocity"]
    data = bytearray((field_data / "adcp-raw" / name).read_bytes())
    data[len(data) // 4] ^= 0xFF
    (tmp_path / "cut").write_bytes(data[: len(data) * 2 // 5 + 7])
    monkeypatch.setattr(adcp, "_BLOCK", 15_000)
    kept = st.read(tmp_path / "cut", "adcp")["beam_velocity"].dropna("time", how="all")
    same = whole.sel(time=kept["time"], method="nearest")
    assert 0.3 < kept.sizes["time"] / whole.sizes["time"] < 0.5
    np.testing.assert_allclose(kept.values, same.values, atol=1e-6)
    assert (whole["time"] <= same["time"][-1]).sum() == kept.sizes["time"] + 1
    assert [each.name for each in tmp_path.iterdir()] == ["cut"]


@pytest.mark.parametrize("name", ["RDI_test01.000", "Sig1000_online.ad2cp"])
def test_mhkits_dataset_gives_the_same_beams_in_any_axes(field_data, tmp_path, name):
    path = shutil.copy(field_data / "adcp-raw" / name, tmp_path)
    expected = st.read(path, "adcp")["beam_velocity"].values
    with warnings.catch_warnings(action="ignore"):
        earth = dolfyn.rotate2(dolfyn.read(str(path)), "earth", inplace=False)
    found = st.read(earth, "adcp")["beam_velocity"].values
    known = np.isfinite(found)
    assert known.mean() > 0.9 and found[known] == pytest.approx(expected[known], abs=0.003)


def test_a_wrong_kind_or_preset_is_refused(field_data):
    path = field_data / "adcp-raw/RDI_test01.000"
    with pytest.raises(st.InputError, match='Use kind = "adcp"'):
        st.read(path, st.Adv(height=1))
    with pytest.raises(st.InputError, match="has beams at 20°"):
        st.read(path, st.Adcp(preset="nortek-signature500"))
    assert 'kind = "adcp"' in str(st.inspect(path))


def test_a_file_without_a_whole_record_is_refused(tmp_path):
    (tmp_path / "a.000").write_bytes(b"\x7f\x7f\x68\x03" + bytes(2000))
    with pytest.raises(st.InputError, match="no whole profile"):
        st.read(tmp_path / "a.000", "adcp")


def test_inspect_takes_a_file_of_beams_for_an_adcp(tmp_path):
    adcp = st.Adcp(height=0.5, cell_size=1, cells=6, rate=2)
    raw, _ = st.measure(adcp, site={"depth": 8}, sea={"hm0": 0.5, "tp": 7}, duration=64)
    raw[["beam_velocity", "pressure"]].drop_attrs(deep=False).to_netcdf(tmp_path / "beams.nc")
    proposed = st.inspect(tmp_path / "beams.nc")
    assert 'kind = "adcp"' in proposed and "beam_azimuths_deg" in proposed
