"""What `reckon track` sends with --shrink and --jpeg-quality, and what that costs in accuracy."""
import json

from common import heading, is_present, row
from harness import DATA, Server, reckon, track
from relay import Relay

FORMS = [["--raw"], ["--jpeg-quality", 50], ["--shrink", 2, "--jpeg-quality", 80],
         ["--shrink", 2, "--jpeg-quality", 50]]


def uplink(scratch):
    heading("Bit rate against accuracy", "Recording", "Flags", "Mbit/s", "ATE", "°/s")
    with Server() as server:
        for name in filter(is_present, ("kitti-0039", "euroc-mh01", "tum-xyz")):
            found = json.loads(reckon("inspect", "--json", DATA / name).stdout)
            seconds = found["frames"] / found["streams"][0]["rate_hz"]
            for flags in FORMS:
                with Relay([server]) as relay:
                    stats = track(DATA / name, scratch, "--server", relay.address, *flags)
                row(name, f"`{' '.join(map(str, flags))}`",
                    f"{8e-6 * sum(relay.sizes_sent) / seconds:.1f}",
                    f"{1000 * stats['ate_m']:.1f} mm", f"{stats['rot_deg_per_s']:.2f}")
