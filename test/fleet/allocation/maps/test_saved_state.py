"""The allocator reads all that a release saved."""

import json
import shutil

from releases import losses

from roboalloc_ros import load, loads
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.model.file import digest


def test_a_released_state_is_read_and_saved_again_whole(release, tmp_path):
    """The digest is part of the format: a saved map is followed only if it still matches."""
    file, path = load(release / "fleet.yaml", live=True), tmp_path / "allocator.json"
    shutil.copy(release / "state/roboalloc/allocator.json", path)
    released = json.loads(path.read_text())
    state = SavedState(file, Store(path))
    assert (state.map.digest, state.pins, state.objective) == (
        digest(file),
        {"first": "fog"},
        "time",
    )
    path.unlink()
    state.save()
    saved = json.loads(path.read_text())
    assert loads(saved.pop("problem")) == loads(released.pop("problem"))
    assert losses(released, saved) == []
