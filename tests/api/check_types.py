"""A user's script passes plain mypy, with no plug-in and no configuration, unless it is wrong.

.ci/typecheck runs this with pytest. It is not among the tests, as a first run takes half a minute.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
HEAD = "import numpy as np, xarray as xr, seatrial as st\nraw = xr.Dataset()\n"
MISTAKES = {
    "st.Presure()": "attr-defined",
    "st.campaigns.runn('duck')": "attr-defined",
    "st.pipeline.spectra(raw.u)": "attr-defined",
    "st.Pressure(hieght=0.2)": "call-arg",
    "st.Adv()": "call-arg",
    "st.Site(depth='deep')": "arg-type",
    "st.Pressure(quantity='gage')": "arg-type",
    "st.measure(st.Pressure(), sight={})": "call-overload",
    "st.process(raw, unit='m')": "call-overload",
    "st.read('a.csv', 'pressure', colums=['p'])": "call-arg",
    "st.analyse(raw).pased": "attr-defined",
    "st.run('duck', worker=1)": "call-arg",
    "st.spectrum(np.zeros(64), 4).densty": "attr-defined",
    "st.measure([st.Pressure()])[0].to_netcdf('raw.nc')": "attr-defined",
}


def test_the_manual_passes_and_mistakes_are_found(request, tmp_path):
    # mypy reads the folders as an installed package. Its cache makes a second run quick.
    kept = request.config.cache.mkdir("mypy")
    package = kept / "site/seatrial"
    package.mkdir(parents=True, exist_ok=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    _, *folders = project["tool"]["setuptools"]["package-dir"].values()
    for link in package.iterdir():
        link.unlink()
    for path in [*(ROOT / "api").glob("*.*"), *(ROOT / folder for folder in folders)]:
        (package / path.name).symlink_to(path)

    for page in PAGES:
        code = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("".join(code), "utf-8")
    (tmp_path / "wrong.py").write_text(HEAD + "\n".join(MISTAKES), "utf-8")
    report = subprocess.run(
        [sys.executable, "-m", "mypy", "--config-file=", f"--cache-dir={kept / 'cache'}", "."],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(package.parent), "MYPYPATH": ""},
        capture_output=True,
        text=True,
    )

    errors = [line for line in report.stdout.splitlines() if ": error: " in line]
    # Some other libraries that the manual uses have no types, or are not installed.
    errors = [line for line in errors if "[import-" not in line or '"seatrial' in line]
    assert [line for line in errors if not line.startswith("wrong.py")] == [], report.stdout
    found = re.findall(r"^wrong.py:(\d+): error: .*\[([a-z-]+)\]$", report.stdout, re.M)
    lines = (HEAD + "\n".join(MISTAKES)).splitlines()
    assert {lines[int(number) - 1]: code for number, code in found} == MISTAKES, report.stderr
