"""Every netCDF file that seatrial writes, held to the IOOS compliance checker's CF test."""

import re
from functools import cache

import netCDF4
import numpy as np
import pytest

from seatrial.campaigns import archive, replay, run

pytestmark = pytest.mark.filterwarnings("ignore")
# These take their attributes from another variable, by one rule. The checker is slow.
DERIVED = re.compile(r".*_ci(_sampling|_systematic)?")
LINKS = ("coordinates", "ancillary_variables", "bounds")
ERROR = 3  # the checker's weight for a requirement
# The checker wants the standard name `height` on any axis of that name. CF does not: it gives the
# names of variables no meaning (section 2.5), and its `height` is above the sea's surface.
NOT_IN_CF = "'height' should have standard_name='height', found: 'height_above_sea_floor'"


@pytest.fixture(scope="module")
def checker():
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.load_all_available_checkers()
    return suite


@pytest.fixture(autouse=True)
def remembering(checker, monkeypatch):
    """The checker lists a file's coordinates anew for each variable, which takes minutes."""
    from compliance_checker.cf import util

    kinds = ("auxiliary_coordinate", "coordinate", "geophysical", "cell_boundary", "z", "time")
    for listing in ("coordinate_dimension_matrix", *(f"get_{kind}_variables" for kind in kinds)):
        monkeypatch.setattr(util, listing, cache(getattr(util, listing)))


def faults(checker, group, label, seen=None):
    """Those of a file or group, copied as it is stored into a file of its own.

    A variable is left out if one just like it is in `seen`, unless another refers to it.
    """
    seen, texts = set() if seen is None else seen, [vars(v) for v in group.variables.values()]
    needed = {word for text in texts for key in LINKS for word in text.get(key, "").split()}
    with netCDF4.Dataset("alone.nc", "w", diskless=True) as alone:
        alone.setncatts(vars(group))
        for name, dimension in group.dimensions.items():
            alone.createDimension(name, len(dimension))
        for name, variable in group.variables.items():
            if DERIVED.fullmatch(name) and "hm0_ci" not in name:
                continue
            attributes = dict(vars(variable))
            form = repr((name, variable.dtype, variable.dimensions, attributes))
            if form in seen and name not in {*needed, *group.dimensions}:
                continue
            seen.add(form)
            fill = attributes.pop("_FillValue", None)
            copy = alone.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill)
            copy.setncatts(attributes)
            for each in (variable, copy):
                each.set_auto_maskandscale(False)
                each.set_auto_chartostring(False)
            copy[...] = variable[...]
        results, crashes = checker.run_all(alone, ["cf:1.8"])["cf:1.8"]
    failed = [each for each in results if each.weight >= ERROR and each.value[0] < each.value[1]]
    messages = [text for each in failed for text in each.msgs if NOT_IN_CF not in text]
    return [f"{label}: {text}" for text in (*messages, *crashes)]


def all_faults(checker, folder):
    found, seen = [], set()
    for path in [*folder.rglob("00000.nc"), folder / "results.nc"]:
        with netCDF4.Dataset(path) as file:
            for group in file.groups.values() or [file]:
                found += faults(checker, group, f"{path.relative_to(folder)}{group.path}", seen)
    return found


def remarks_on_archive(checker, path):
    """All that CF and ACDD require or recommend, and the file lacks."""
    with netCDF4.Dataset(path) as file:
        found = checker.run_all(file, ["cf:1.8", "acdd:1.3"]).values()
    results = [each for some, _ in found for each in some]
    failed = [each for each in results if each.weight >= 2 and each.value[0] < each.value[1]]
    crashes = [name for _, some in found for name in some]
    return [f"{each.name}: {text}" for each in failed for text in each.msgs] + crashes


def test_every_instrument(checker, tmp_path):
    burst = {"burst_duration": 100, "rate": 4}
    campaign = {
        "duration": 100,
        "site": {"depth": 4, "shoreward_deg": 90},
        "sea": {"hm0": 0.8, "tp": 7},
        "instrument": [
            burst | {"kind": "cdp", "bin_size": 0.03},
            burst | {"kind": "ldv", "rate": 25, "heights": [0.02, 0.08], "dwell": 25},
            burst | {"kind": "adv", "height": 0.5},
            burst | {"kind": "wave_gauges", "x": [0, 2, 5]},
            *(burst | {"kind": kind} for kind in ("sounder", "pressure", "bass")),
        ],
    }
    outcome = run(campaign, tmp_path / "out", workers=1)
    assert all_faults(checker, outcome.folder) == []
    for profile in (outcome.results["cdp"], outcome.results["cdp_sounder"], outcome.cleaned["cdp"]):
        assert profile["height"].standard_name == "height_above_sea_floor"

    people = ("creator_name", "creator_email", "creator_url", "institution", "naming_authority")
    people += ("publisher_name", "publisher_email", "publisher_url")
    texts = ("title", "summary", "license", "project", "acknowledgement", "id", *people)
    metadata = dict.fromkeys(texts, "text") | {"geospatial_bounds_vertical_crs": "EPSG:5703"}
    given = {"metadata": metadata, "site.latitude": 44.66, "site.longitude": -124.06}
    written = archive(outcome.folder, tmp_path / "archive", overrides=given)
    assert not written.missing and len(written.files) == len(campaign["instrument"])
    for name, path in written.files.items():
        remarks = remarks_on_archive(checker, path)
        if name == "wave_gauges":  # they stand through the surface, and have no height
            remarks = [text for text in remarks if "geospatial_vertical" not in text]
        unnamed = re.compile(r'variable "(sx[xy](_ci)?|energy_flux_[xy])" .*: standard_name')
        assert [text for text in remarks if not unnamed.fullmatch(text)] == [], name  # CF has none
    with netCDF4.Dataset(written.files["adv"], "a") as file:
        file.delncattr("license")
    assert "license" in str(remarks_on_archive(checker, written.files["adv"]))


def test_a_replay_and_a_planted_fault(checker, tmp_path):
    np.savetxt(tmp_path / "g.txt", np.sin(np.arange(400) / 3))
    source = {"files": str(tmp_path / "g.txt"), "rate": 4, "units": "m"}
    campaign = {"instrument": [{"kind": "wave_gauges", "source": source}]}
    folder = replay(campaign, tmp_path / "out", workers=1).folder
    assert all_faults(checker, folder) == []
    with netCDF4.Dataset(folder / "raw" / "wave_gauges" / "00000.nc", "a") as file:
        file["elevation"].units = "s"
        assert "convertible" in faults(checker, file, "planted")[0]
