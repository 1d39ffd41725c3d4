"""What `reckon track` finds of a lens when it is given the images alone."""
from common import heading, is_present, row
from harness import DATA
from self_calibration import find_focal_length

# The images, their rate, and the published focal length.
RECORDINGS = [("tsukuba/images", 30, 615), ("euroc-mh01/mav0/cam0/data", 20, 458.7),
              ("kitti-00/image_0", 10, 718.9), ("hololens/rgb", 5, 495.6),
              ("tum-xyz/rgb", 15, 517.3), ("tum-rpy/rgb", 30, 517.3), ("arkit-room/rgb", 10, 212)]


def uncalibrated(scratch):
    heading("Without a calibration", "Recording", "Published focal length", "Found")
    for images, rate_hz, published in RECORDINGS:
        if not is_present(images):
            continue
        name = images.split("/")[0]
        found, said = find_focal_length(DATA / images, rate_hz, scratch / name)
        row(name, published, f"{found[0]} +- {found[1]}" if found else said.splitlines()[-1])
