"""Draw the tutorials' pictures by running their own code: python docs/tools/pictures.py"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        text = page.read_text("utf-8")
        shown = [name for name in re.findall(r'savefig\("(.+?)"', text) if f"]({name})" in text]
        if not shown:
            continue
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(DOCS.parent / "examples", "examples")
            exec("".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)), {})
            for name in shown:
                shutil.copy(name, DOCS)
