"""Filling the templates. Every value is escaped, and a page may fetch nothing."""

import functools
import html
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


def render(package: str, template: str, **values: Any) -> str:
    """A template of that package's folder `templates`, which may extend our `page.html`."""
    return _templates(package).get_template(template).render(values)


def framed(page: str) -> str:
    """For a notebook, whose own styles must not reach the page."""
    style = "width:100%;height:900px;border:0"
    return f'<iframe srcdoc="{html.escape(page)}" style="{style}"></iframe>'


@functools.cache
def _templates(package: str) -> Environment:
    loader = ChoiceLoader([PackageLoader(package), PackageLoader("maze_rail.drawing")])
    found = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    found.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return found
