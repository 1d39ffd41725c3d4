"""Shrinks and compresses what a session sends. Only this module needs OpenCV."""
from typing import Any

import numpy as np
from reckon._errors import Refused
from reckon._images import Image, Pixels, check_levels
from reckon.v1 import estimate_pb2, geometry_pb2

try:
    import cv2
except ImportError as error:
    raise ImportError("shrink and jpeg_quality need OpenCV: install reckon[opencv]") from error

Size = tuple[int, int]
# Depths that differ by less than this share lie on one surface, and may be averaged.
SAME_SURFACE = 0.02
# How far the aspect ratio of a depth map may be from its camera's and still be resized to that.
SAME_ASPECT = 0.02


def size_of(pixels: Pixels) -> Size:
    return pixels.shape[1], pixels.shape[0]


def rescaled(coordinate: float, factor: float) -> float:
    """Pixel 0 is the centre of the first, so the image's edge lies at -0.5."""
    return (coordinate + 0.5) * factor - 0.5


def resize_camera(camera: geometry_pb2.Camera, size: Size) -> None:
    x_factor, y_factor = size[0] / camera.width, size[1] / camera.height
    camera.fx, camera.cx = camera.fx * x_factor, rescaled(camera.cx, x_factor)
    camera.fy, camera.cy = camera.fy * y_factor, rescaled(camera.cy, y_factor)
    camera.width, camera.height = size


def decode(field: str, file: bytes, flags: int) -> Pixels:
    pixels: Pixels | None = cv2.imdecode(np.frombuffer(file, np.uint8), flags) if file else None
    if pixels is None:
        raise Refused(field, f"{field}: cannot be decoded")
    return pixels


def encode(extension: str, pixels: Pixels, *options: int) -> bytes:
    return bytes(cv2.imencode(extension, pixels, options)[1].tobytes())


class Uplink:
    """What it returns fits the rig as it leaves it."""

    def __init__(self, rig: geometry_pb2.Rig, shrink: float, jpeg_quality: int | None,
                 bgr: bool) -> None:
        """Shrinks `rig`."""
        if not 1 <= shrink <= 16:
            raise ValueError(f"shrink divides the width and height by 1 to 16, not by {shrink}")
        if jpeg_quality is not None and not 1 <= jpeg_quality <= 100:
            raise ValueError(f"jpeg_quality is from 1 to 100, not {jpeg_quality}")
        self._jpeg_quality = jpeg_quality
        self._to_gray = cv2.COLOR_BGR2GRAY if bgr else cv2.COLOR_RGB2GRAY
        self._full: list[Size] = [(camera.width, camera.height) for camera in rig.cameras]
        if not self._full or any(min(size) < shrink for size in self._full):
            raise ValueError("shrink and jpeg_quality need cameras with a width and a height")
        self._small = [(round(width / shrink), round(height / shrink))
                       for width, height in self._full]
        for camera, size in zip(rig.cameras, self._small):
            resize_camera(camera, size)

    def image(self, index: int, image: Image) -> Image:
        gray = self._gray(f"frame.images[{index}]", index, image)
        small: Pixels = cv2.resize(gray, self._small[index], interpolation=cv2.INTER_AREA)
        if self._jpeg_quality is None:
            return small
        if small.dtype == np.uint16:
            return encode(".png", small)
        return encode(".jpg", small, cv2.IMWRITE_JPEG_QUALITY, int(self._jpeg_quality),
                      cv2.IMWRITE_JPEG_OPTIMIZE, 1)

    def mask(self, index: int, mask: Image) -> Image:
        """A pixel is ignored if any that went into it was."""
        ignored = self._gray(f"open.masks[{index}]", index, mask) == 0
        share = cv2.resize(ignored.astype(np.float32), self._small[index],
                           interpolation=cv2.INTER_AREA)
        return np.where(share > 0, 0, 255).astype(np.uint8)

    def depth(self, depth: Image,
              units_per_metre: float | None) -> tuple[Image, float | None]:
        """With the unit that it then has."""
        values = (decode("frame.depth.data", depth, cv2.IMREAD_UNCHANGED)
                  if isinstance(depth, bytes) else depth)
        (width, height), small = size_of(values), self._small[0]
        if (values.ndim != 2 or values.itemsize == 1
                or abs(width * small[1] / (height * small[0]) - 1) > SAME_ASPECT):
            return depth, units_per_metre  # The server says what is wrong with it.
        is_whole = values.dtype == np.uint16
        known = (values > 0) & (values < (65535 if is_whole else np.inf))
        values = np.where(known, values, 0).astype(np.float32)
        if width > small[0]:
            # A mean across an edge would be a surface that is not there.
            nearest = cv2.resize(values, small, interpolation=cv2.INTER_NEAREST_EXACT)
            mean = cv2.resize(values, small, interpolation=cv2.INTER_AREA)
            values = np.where(np.abs(mean - nearest) <= SAME_SURFACE * nearest, mean, nearest)
        if not is_whole:
            millimetres = values * (1000 / (units_per_metre or 1))
            if self._jpeg_quality is None or not 0 <= millimetres.max() < 65534:
                return values, units_per_metre
            values, units_per_metre = millimetres, 1000
        whole = np.rint(values).astype(np.uint16)
        return whole if self._jpeg_quality is None else encode(".png", whole), units_per_metre

    def restore(self, estimate: estimate_pb2.Estimate) -> None:
        """Gives its pixels as those of the cameras at full size."""
        factors = np.divide(self._full, self._small)
        for landmark in estimate.landmarks:
            x_factor, y_factor = factors[landmark.camera]
            landmark.x, landmark.y = rescaled(landmark.x, x_factor), rescaled(landmark.y, y_factor)
        if estimate.HasField("lens"):
            resize_camera(estimate.lens.camera, self._full[0])
            estimate.lens.focal_sigma *= factors[0, 0]

    def _gray(self, field: str, index: int, image: Image) -> Any:
        """Resizing would hide a wrong size from the server, so it is refused here."""
        if index >= len(self._full):
            raise Refused(field, f"{field}: the rig has no such camera")
        size = self._full[index]
        pixels = decode(field, image, cv2.IMREAD_ANYDEPTH) if isinstance(image, bytes) else image
        if isinstance(image, bytes) and size_of(pixels) != size:
            # As the server does, it keeps the stored pixels where only they have the camera's size.
            pixels = decode(field, image, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION)
        if size_of(pixels) != size:
            raise Refused(field, "{}: is {}x{}, but its camera is {}x{}".format(
                field, *size_of(pixels), *size))
        check_levels(pixels)
        return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, self._to_gray)
