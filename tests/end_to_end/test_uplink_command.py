"""`reckon track --shrink` and `--jpeg-quality`."""
import cv2
import numpy as np
from harness import HEIGHT, WIDTH, reckon, track
from relay import Relay


def test_sends_far_less_and_keeps_the_scale(drive, server, tmp_path):
    with Relay([server]) as relay:
        stats = track(drive, tmp_path, "--server", relay.address, "--shrink", 1.5,
                      "--jpeg-quality", 70)
    assert sum(relay.sizes_sent) < 2 * 40 * WIDTH * HEIGHT / 10
    assert stats["tracked"] == 40 and stats["ate_m"] < 0.005 * stats["path_m"]


def test_mask_of_another_size_is_refused(drive, tmp_path):
    cv2.imwrite(str(tmp_path / "mask.png"), np.full((HEIGHT // 2, WIDTH // 2), 255, np.uint8))
    done = reckon("track", drive, "--out", tmp_path / "out", "--shrink", 2,
                  "--mask", tmp_path / "mask.png", check=False)
    assert f"open.masks[0].encoded: is 310x100, but its camera is {WIDTH}x{HEIGHT}" in done.stderr
