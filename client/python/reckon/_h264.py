"""H.264 units that the user's encoder made."""
import re

from reckon.v1.input_pb2 import Frame

# The start code and the header of an IDR slice.
KEY_SLICE = re.compile(b"\0\0\1[\x25\x45\x65]")


class H264(bytes):
    """One access unit in Annex B form, in place of an image, for a session opened with `h264`."""


class KeyFrames:
    """Knows when a session's streams need a key frame."""

    def __init__(self) -> None:
        self.is_needed = False
        self._has_gap = False

    def note_dropped(self, frame: Frame) -> None:
        if any(image.HasField("h264") for image in frame.images):
            self.is_needed = self._has_gap = True

    def admit(self, frame: Frame) -> bool:
        """False for a frame that builds on one which was dropped here. The server cannot see every
        such gap."""
        units = [image.h264 for image in frame.images if image.HasField("h264")]
        if units and all(KEY_SLICE.search(unit) for unit in units):
            self.is_needed = self._has_gap = False
        return not (units and self._has_gap)
