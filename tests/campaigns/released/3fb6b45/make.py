"""How the folders beside this file were written. See README.md, and do not run it again here."""

import shutil
from pathlib import Path
from unittest import mock

import seatrial as st

mock.patch("seatrial.pipeline.rendering.picture_of", lambda *_: None).start()

for name in ("tripod", "layer", "velocimeter", "flume", "cells"):
    st.run(f"{name}.toml", f"{name}-output", workers=1)
st.replay("gauges.toml", "gauges-output", workers=1)
st.design("study.toml", "study-design", workers=1)

sea, logger = st.Jonswap(hm0=0.8, tp=7), st.Pressure(height=0.2, rate=2, burst_duration=256)
raw, _ = st.measure(logger, site=st.Site(depth=4), sea=sea, duration=512, seed=1)
raw.to_netcdf("measured.nc")
st.process(raw).to_netcdf("processed.nc")

for cache in [*Path().rglob(".seatrial-analysed"), *Path().rglob(".seatrial-recorded")]:
    if cache.parent.name != "velocimeter-output":
        shutil.rmtree(cache)
