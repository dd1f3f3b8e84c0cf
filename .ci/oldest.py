"""Print pip constraints that hold each dependency at its lower bound in setup.cfg."""

import configparser
import re
from pathlib import Path

config = configparser.ConfigParser()
config.read(Path(__file__).parents[1] / "setup.cfg")
required = config["options"]["install_requires"]
required += config["options.extras_require"]["test"]
for name, version in re.findall(r"([\w.-]+)\s*>=\s*([\w.]+)", required):
    print(f"{name}=={version}")
