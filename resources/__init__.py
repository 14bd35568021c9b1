"""Files that ship with desat."""

from pathlib import Path

_FOLDER = Path(__file__).parent
DEMO_RECORD = _FOLDER / "simulated-demo.cfg"
TRANSFORMER_DEMO = _FOLDER / "simulated-transformer.cfg"
TRANSFORMER_DEMO_SETTINGS = _FOLDER / "simulated-transformer-relay.txt"
RELAY_DEMO = _FOLDER / "simulated-blinded-relay.cfg"
MOTOR_DEMO = _FOLDER / "simulated-motor.cfg"
ICON = _FOLDER / "icon.svg"
DEBIAN_PACKAGES = _FOLDER / "debian-packages.txt"
