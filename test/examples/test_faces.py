"""The face recognition, as a plain local run."""

import io

import pytest

from roboalloc_ros import ProblemError

pytest.importorskip("skimage")

from PIL import Image

from roboalloc_ros.examples.faces import algorithms, photos


def recognised(album):
    database = algorithms.load(algorithms.store(algorithms.build(album.known)))
    features = (algorithms.extract(algorithms.decompress(query)) for _, query in album.queries)
    return [algorithms.identify(algorithms.match(database, each))["person"] for each in features]


def test_every_shipped_face_is_recognised_from_an_altered_copy():
    album = photos.album()
    assert not {photo for _, photo in album.known} & {photo for _, photo in album.queries}
    assert recognised(album) == [f"face_{number:02}" for number in range(12)]


def test_a_users_folder_names_people_by_subfolder_or_by_file(tmp_path):
    faces = [Image.open(io.BytesIO(photo)).convert("RGB") for _, photo in photos.album().known]
    (tmp_path / "left").mkdir()
    for name, face in {
        "left/1.png": 0,
        "left/2.JPG": 0,
        "right.jpg": 1,
        "right_2.jpg": 1,
        "solo.bmp": 2,
    }.items():
        faces[face].resize((300, 300)).save(tmp_path / name)
    album = photos.album(str(tmp_path))
    assert recognised(album) == [person for person, _ in album.known] == ["left", "right", "solo"]
    (tmp_path / "broken.jpg").write_text("not a photo")
    with pytest.raises(ProblemError, match=r"broken\.jpg is no readable photo"):
        photos.album(str(tmp_path))
