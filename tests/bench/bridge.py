"""What reckon-ros adds to a session's delay, and its CPU."""
import numpy as np
from common import heading, is_present, row
from harness import DATA, Server
from ros_recordings import play


def bridge(scratch):
    heading("Through reckon-ros from a peer on Fast DDS, and `reckon track`", "Recording", "Flags",
            "Frames with a pose", "Base's ATE, mm (the command's)", "After the first second",
            "Delay, ms: median, p99", "The command's", "The bridge's CPU a frame, ms")
    with Server() as server:
        for name in filter(is_present, ("euroc-mh01", "tum-xyz")):
            for flags in ([], ["--shrink", 2, "--codec", "h264"]):
                run = play(DATA / name, server, scratch, *flags)
                row(name, " ".join(map(str, flags)), f"{run.share:.0%}",
                    *(f"{1000 * bridged:.1f} ({1000 * tracked:.1f})"
                      for bridged, tracked in (run.ate_m, run.settled_ate_m)),
                    "{:.1f}, {:.1f}".format(*np.percentile(run.delays_ms, [50, 99])),
                    f"{run.track_delay_ms:.1f}", f"{run.cpu_ms:.1f}")
