"""`python -m orchestration.manual DOCS` writes the generated pages into that folder."""

import sys
from pathlib import Path

from orchestration.manual import write

if __name__ == "__main__":
    write(Path(sys.argv[1]))
