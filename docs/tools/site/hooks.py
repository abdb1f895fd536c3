"""Add the top pages and the examples to the site, so that a link works there and in a checkout."""

import re
from itertools import cycle
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[3]
LANGUAGES = {".py": "python", ".toml": "toml"}
TOP_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    style = Path(__file__).with_name("manual.css").read_text("utf-8")
    added = {"manual.css": style + HtmlFormatter().get_style_defs(".codehilite")}
    for name, page in TOP_PAGES.items():
        added[page] = (ROOT / name).read_text("utf-8").replace("](docs/", "](")
    for path in (ROOT / "examples").rglob("*"):
        if path.suffix in LANGUAGES:
            name, text = path.relative_to(ROOT).as_posix(), path.read_text("utf-8")
            added[f"{name}.md"] = f"# {name}\n\n```{LANGUAGES[path.suffix]}\n{text}```\n"
    for name, content in added.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = markdown.replace("](../CONTRIBUTING.md)", "](CONTRIBUTING.md)")
    return re.sub(r"\]\(\.\./(examples/[^)]+)\)", r"](\1.md)", markdown)


def on_page_content(html: str, **_: object) -> str:
    html = html.replace(r'"\|"', '"|"')  # GitHub's tables need that backslash, and these keep it
    html = re.sub(r"(?<=\d)–(?=\d)", "\u2060–\u2060", html).replace(" †", "\u00a0†")  # unbroken
    return re.sub(r"<table>.*?</table>", labelled, html, flags=re.S)


def labelled(table: re.Match[str]) -> str:
    """Give each cell its heading, so that a phone can show a row as a paragraph."""
    headings = [re.sub(r'<.*?>|"', "", cell) for cell in re.findall(r"<th>(.*?)</th>", table[0])]
    labels = cycle(headings)
    return re.sub("<td>", lambda _: f'<td data-label="{next(labels)}">', table[0])
