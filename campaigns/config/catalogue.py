"""The bundled campaigns and studies."""

import tomllib
from pathlib import Path

CAMPAIGNS = Path(__file__).parents[1] / "bundled"
STUDIES = CAMPAIGNS / "studies"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CAMPAIGNS.glob("*.toml"))}


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(STUDIES.glob("*.toml"))}


def _descriptions(paths: dict[str, Path]) -> dict[str, str]:
    return {n: tomllib.loads(path.read_text("utf-8"))["description"] for n, path in paths.items()}


def list_campaigns() -> dict[str, str]:
    """The name and description of each bundled campaign."""
    return _descriptions(bundled())


def list_studies() -> dict[str, str]:
    """The name and question of each bundled study."""
    return _descriptions(bundled_studies())
