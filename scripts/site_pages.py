"""MkDocs hooks that add the README, the notebook, the examples and the weights' cards.

The pages link to each other as they lie in the repository, so they read there too.
"""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[1]
BESIDE = "LICENSE", "CITATION.cff", "examples/*.*", "checkpoints/*/*.md", "checkpoints/*/*.png"
STYLE = """
.doc-object { margin-bottom: 2.5rem; }
.rst-content code { color: #1F2933; }
.wy-nav-content { max-width: 62rem; }
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
"""


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in (path for pattern in BESIDE for path in sorted(ROOT.glob(pattern))):
        place = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, place, abs_src_path=str(path)))
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    files.append(File.generated(config, "examples/tour.md", content=_notebook("tour.ipynb")))
    colours = HtmlFormatter(style="friendly").get_style_defs(".highlight")
    files.append(File.generated(config, "style.css", content=f"{colours}\n{STYLE}"))


def on_page_markdown(markdown: str, **_: object) -> str:
    """In the site, what lies in `docs` and what lies beside it share one folder."""
    markdown = re.sub(r"\]\(((?:\.\./)*)docs/", r"](\1", markdown)
    return re.sub(r"\]\(\.\./(checkpoints|examples)/", r"](\1/", markdown)


def _notebook(name: str) -> str:
    parts = []
    for cell in json.loads((ROOT / "examples" / name).read_text("utf-8"))["cells"]:
        text = "".join(cell["source"])
        parts.append(f"```python\n{text}\n```" if cell["cell_type"] == "code" else text)
    return "\n\n".join([*parts, f"[Download this notebook]({name})"])
