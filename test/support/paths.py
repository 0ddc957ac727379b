"""Where the tests find the files of the checkout."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = ROOT / "test" / "cases"
