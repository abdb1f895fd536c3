"""`import seatrial`, its typed objects, and its verbs."""

import inspect
import pickle
import subprocess
import sys
import tempfile

import cloudpickle
import numpy as np
import pytest

import seatrial as st
from seatrial.campaigns.config.files import load
from seatrial.campaigns.extending import Setup


def test_importing_loads_no_library():
    code = "import sys, seatrial; print({'numpy', 'xarray', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_name_loads():
    assert all(getattr(st, name) for name in dir(st))
    assert set(st.pipeline.__all__) | set(st.campaigns.__all__) <= set(dir(st))
    assert not hasattr(st, "presure")


def test_objects_show_what_was_set():
    assert repr(st.Pressure(height=0.2)) == str(st.Pressure(height=0.2)) == "Pressure(height=0.2)"
    assert repr(st.Adv(height=0.3, effects=False)) == "Adv(height=0.3, effects=False)"
    assert st.WaveGauges(x=np.arange(2.0)).x == (0, 1)
    assert st.Pressure().name == "pressure"
    assert inspect.signature(st.Jonswap).parameters["gamma"].default == 3.3
    changed = st.Site(depth=4).model_copy(update={"depth": 5.0})
    assert repr(pickle.loads(pickle.dumps(changed))) == "Site(depth=5.0)"


@pytest.mark.parametrize("keys", [{"hieght": 1}, {"height": -9}, {"processing": {"cutoff": "x"}}])
def test_an_object_is_refused_in_the_words_of_a_file(keys, beach):
    with pytest.raises(st.InputError) as typed:
        st.Pressure(**keys)
    with pytest.raises(st.InputError) as table:
        load(beach | {"instrument": [{"kind": "pressure", **keys}]})
    assert str(table.value).endswith(str(typed.value).removeprefix("Pressure: "))


def test_objects_and_tables_make_one_campaign():
    profile, effects = [[0, 3], [100, 1]], {"noise": {"std": 5}}
    typed = {
        "site": st.Site(profile=profile),
        "sea": st.Regular(height=0.3, period=6),
        "interval": [st.Interval(name="calm", bed=st.Bed(z0=0.001))],
        "instrument": st.Pressure(height=0.2, effects=effects),
    }
    tables = {
        "site": {"profile": profile},
        "sea": {"kind": "regular", "height": 0.3, "period": 6},
        "interval": [{"name": "calm", "bed": {"z0": 0.001}}],
        "instrument": [{"kind": "pressure", "height": 0.2, "effects": effects}],
    }
    changes = {"instrument.pressure.effects.spikes": False, "sea.period": 8}
    campaign = load(typed, changes | {"tide": st.Tide(amplitude=0.2), "tide.period": 100})
    assert campaign == load(tables, changes | {"tide": {"amplitude": 0.2, "period": 100}})
    assert campaign.beach == st.Beach()


def test_settings_for_files_are_refused_only_in_a_simulation(beach):
    for instrument in st.Pressure(quantity="surface"), st.Adv(height=0.3, compass=True):
        with pytest.raises(st.InputError, match="is for recorded files"):
            load(beach | {"instrument": [instrument]})


def test_nothing_is_written_unless_asked(beach, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    raw, _ = st.measure(st.Sounder(rate=4), site=beach["site"], sea=beach["sea"], duration=256)
    st.process(raw)
    st.process(raw["surface_range"], "sounder", site=beach["site"])
    assert st.run(beach, workers=1).folder is None
    assert st.simulate(beach, workers=1).raw["sounder"].sizes["time"] == 4 * 1024
    assert not list(tmp_path.iterdir())
    st.simulate(beach, "kept", workers=1)
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    assert inspect.signature(st.run) == inspect.signature(st.campaigns.run)


def test_an_error_carries_its_key_and_place(beach):
    with pytest.raises(st.InputError) as refusal:
        load(beach, {"instrument.sounder.processing.overlap": 2})
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.key, error.place) == ("instrument.sounder.processing.overlap", "the campaign")
    assert str(error) == str(refusal.value)
    with pytest.raises(st.InputError, match="did you mean 'depth'") as refusal:
        load(beach, {"site.deph": 2})
    assert refusal.value.key == "site.deph"


def test_a_class_made_in_a_notebook_can_be_sent_to_a_worker():
    class Mine(Setup):
        """My instrument."""

        kind: str = "mine"

    assert pickle.loads(cloudpickle.dumps(Mine(rate=2))).rate == 2
