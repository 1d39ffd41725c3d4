"""Gives `reckon track` a recording's images without its calibration."""
import re

from harness import reckon


def find_focal_length(images, rate_hz, scratch):
    """The focal length and its standard deviation, or None; and all that the command said."""
    folder = scratch / "images"
    folder.mkdir(parents=True)
    for image in images.iterdir():
        (folder / image.name).symlink_to(image)
    said = reckon("track", folder, "--fps", rate_hz, "--out", scratch / "poses.txt",
                  check=False).stderr
    found = re.search(r"focal length (\S+) \+- (\S+) px", said)
    return (float(found[1]), float(found[2])) if found else None, said
