"""Between NumPy arrays and the API's images."""
from typing import Any

import numpy as np
from numpy.typing import NDArray
from reckon.v1 import input_pb2

Pixels = NDArray[Any]
# A JPEG or PNG file, or H x W pixels with 1, 3 or 4 channels.
Image = bytes | Pixels

# The values that white may have in a float image, and how far interpolation may overshoot it.
WHITES = (1, 255, 65535)
OVERSHOOT = 0.25


def as_image(name: str, image: object) -> Image:
    """A file as bytes, and pixels with a third axis only if they have colour."""
    if isinstance(image, (bytes, bytearray)):
        return bytes(image)
    if not isinstance(image, np.ndarray):
        hint = "; cv2.imread gives None for a file that it cannot read" if image is None else ""
        raise TypeError(f"{name} is a NumPy array or bytes, not {type(image).__name__}{hint}")
    # As cv2.imencode returns a file.
    if image.dtype == np.uint8 and image.shape[1:] in ((), (1,)) and image.ndim:
        if image[:4].tobytes().startswith((b"\xff\xd8", b"\x89PNG")):
            return image.tobytes()
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)) or image.size == 0:
        raise ValueError(f"{name} is H x W, or H x W x 1, 3 or 4, not {image.shape}")
    pixels = image[:, :, 0] if image.shape[2:] == (1,) else image
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)


class Levels:
    """Turns float images into integers. White is 1, 255 or 65535: the least that has held every
    image so far, so that a dark frame is not taken for one of another range."""

    def __init__(self) -> None:
        self._white = WHITES[0]

    def whole(self, image: Image) -> Image:
        if isinstance(image, bytes) or image.dtype.kind != "f":
            return image
        low, high, mean = image.min(), image.max(), image.mean(dtype=np.float64)
        fitting = [white for white in WHITES if white >= self._white and mean <= white
                   and high <= (1 + OVERSHOOT) * white]
        if not fitting or low < -OVERSHOOT * fitting[0]:
            raise ValueError("a float image lies between 0 and 1, 255 or 65535, "
                             f"not between {low:.6g} and {high:.6g}")
        self._white = fitting[0]
        top = max(self._white, 255)
        levels = np.rint(image.astype(np.float32) * (top / self._white)).clip(0, top)
        return np.asarray(levels, np.uint8 if top == 255 else np.uint16)


def little_endian(pixels: Pixels) -> bytes:
    return pixels.astype(pixels.dtype.newbyteorder("<"), copy=False).tobytes()


def check_levels(pixels: Pixels) -> None:
    if pixels.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"an image is of uint8, uint16 or floats, not of {pixels.dtype}")


def write_image(image: Image, bgr: bool) -> input_pb2.Image:
    if isinstance(image, bytes):
        return input_pb2.Image(encoded=image)
    check_levels(image)
    pixels: Pixels = image
    if pixels.ndim == 3 and pixels.dtype == np.uint16:
        # The API has no deep colour. These are the weights of the server and of OpenCV.
        weights = np.array([0.299, 0.587, 0.114])[::-1 if bgr else 1]
        pixels = np.rint(pixels[:, :, :3] @ weights).astype(np.uint16)
    name = (f"GRAY{8 * pixels.itemsize}" if pixels.ndim == 2
            else ("BGR" if bgr else "RGB") + ("8" if pixels.shape[2] == 3 else "A8"))
    return input_pb2.Image(raw=input_pb2.RawImage(
        width=pixels.shape[1], height=pixels.shape[0], format=f"PIXEL_FORMAT_{name}",
        data=little_endian(pixels)))


def as_mask(mask: object) -> Image:
    image = as_image("a mask", mask)
    if isinstance(image, bytes) or image.dtype in (np.uint8, np.uint16):
        return image
    return np.where(image > 0, 255, 0).astype(np.uint8)


def as_depth(depth: object) -> Image:
    """A PNG file, or H x W of uint16 or float32."""
    image = as_image("depth", depth)
    if isinstance(image, bytes):
        return image
    if image.ndim != 2 or image.itemsize == 1 or image.dtype.kind not in "fiu":
        raise ValueError(f"depth is H x W of uint16 or floats, not {image.shape} of {image.dtype}; "
                         "cv2.imread needs IMREAD_UNCHANGED for it")
    if image.dtype.kind == "f":
        return image.astype(np.float32, copy=False)
    if image.dtype != np.uint16 and not 0 <= image.min() <= image.max() <= 65535:
        raise ValueError(f"depth of {image.dtype} must lie between 0 and 65535")
    return image.astype(np.uint16, copy=False)


def write_depth(depth: Image, units_per_metre: float | None) -> input_pb2.DepthImage:
    if isinstance(depth, bytes):
        return input_pb2.DepthImage(encoding=input_pb2.DEPTH_ENCODING_PNG, data=depth,
                                    units_per_metre=units_per_metre)
    return input_pb2.DepthImage(
        width=depth.shape[1], height=depth.shape[0], data=little_endian(depth),
        encoding=f"DEPTH_ENCODING_{depth.dtype.name.upper()}", units_per_metre=units_per_metre)
