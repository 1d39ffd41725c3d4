"""Given real images alone, `reckon track` finds the lens or says that it cannot."""
import pytest
from self_calibration import find_focal_length


@pytest.mark.parametrize("images, rate_hz, published, must_find", [
    ("hololens/rgb", 5, 495.6, True),
    # Blur, a rolling shutter and a lens that one radial term does not fit.
    ("tum-rpy/rgb", 30, 517.3, False)])
def test_a_focal_length_is_right_or_refused(data, tmp_path, images, rate_hz, published, must_find):
    found, said = find_focal_length(data / images, rate_hz, tmp_path)
    if found:
        focal, sigma = found
        assert focal == pytest.approx(published, abs=3 * sigma)
    else:
        assert "does not reveal the lens" in said
        assert not must_find
