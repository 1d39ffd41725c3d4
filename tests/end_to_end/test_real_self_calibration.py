"""Given real images alone, `reckon track` finds the lens or says that it cannot."""
import re

import pytest
from harness import reckon


@pytest.mark.parametrize("images, rate_hz, published, must_find", [
    ("hololens/rgb", 5, 495.6, True),
    # Blur, a rolling shutter and a lens that one radial term does not fit.
    ("tum-rpy/rgb", 30, 517.3, False)])
def test_a_focal_length_is_right_or_refused(data, tmp_path, images, rate_hz, published, must_find):
    folder = tmp_path / "images"
    folder.mkdir()
    for image in (data / images).iterdir():
        (folder / image.name).symlink_to(image)
    said = reckon("track", folder, "--fps", rate_hz, "--out", tmp_path / "poses.txt",
                  check=False).stderr
    if found := re.search(r"focal length (\S+) \+- (\S+) px", said):
        assert float(found[1]) == pytest.approx(published, abs=3 * float(found[2]))
    else:
        assert "does not reveal the lens" in said
        assert not must_find
