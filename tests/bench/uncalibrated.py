"""What `reckon track` finds of a lens when it is given the images alone."""
import re

from common import heading, is_present, row
from harness import DATA, reckon

# The images, their rate, and the published focal length.
RECORDINGS = [("tsukuba/images", 30, 615), ("euroc-mh01/mav0/cam0/data", 20, 458.7),
              ("kitti-00/image_0", 10, 718.9), ("hololens/rgb", 5, 495.6),
              ("tum-xyz/rgb", 15, 517.3), ("tum-rpy/rgb", 30, 517.3), ("arkit-room/rgb", 10, 212)]


def uncalibrated(scratch):
    heading("Without a calibration", "Recording", "Published focal length", "Found")
    for images, rate_hz, published in RECORDINGS:
        if not is_present(images):
            continue
        folder = scratch / images.split("/")[0]
        folder.mkdir()
        for image in (DATA / images).iterdir():
            (folder / image.name).symlink_to(image)
        said = reckon("track", folder, "--fps", rate_hz, "--out", scratch / "poses.txt",
                      check=False).stderr
        found = re.search(r"focal length (\S+ \+- \S+) px", said)
        row(folder.name, published, found[1] if found else said.splitlines()[-1])
