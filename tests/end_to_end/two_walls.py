"""Images and depth of a camera that slides past two walls."""
import cv2
import numpy as np
import reckon

CAMERA = reckon.Camera(320, 240, 300, 300, 159.5, 119.5)
FRAMES, STEP_M = 8, 0.04
# A near wall above a far one. A step to the right moves them by 8 and 4 pixels.
METRES = np.repeat([1.5, 3.0], 120)[:, None] * np.ones(320)
METRES[:8, :8] = np.nan
MILLIMETRES = np.uint16(np.nan_to_num(1000 * METRES))
TEXTURE = cv2.resize(np.random.default_rng(0).integers(0, 256, (40, 70), np.uint8), None, fx=6,
                     fy=6, interpolation=cv2.INTER_CUBIC)


def image(index):
    return np.r_[TEXTURE[:120, 8 * index:][:, :320], TEXTURE[120:, 4 * index:][:, :320]]
