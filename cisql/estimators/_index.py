"""What is known of each estimator without importing it. `make macros` writes index.json."""

import json
from pathlib import Path
from typing import NamedTuple

INDEX_FILE = Path(__file__).with_name("index.json")


class Entry(NamedTuple):
    family: str
    is_interval: bool
    headline: str
    shared: str = ""  # the shared options for which it is advised, parted by spaces


INDEX = {name: Entry(*entry) for name, entry in json.loads(INDEX_FILE.read_bytes()).items()}
