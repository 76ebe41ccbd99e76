"""Where the shipped configs and weights are: inside an installed package, beside a checkout's."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_DATA = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent

CONF = _DATA / "conf"
CHECKPOINTS = _DATA / "checkpoints"
