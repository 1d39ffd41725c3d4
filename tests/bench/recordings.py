"""Accuracy and CPU of every pipeline, through a real server."""
from common import cpu, heading, is_present, row
from harness import DATA, reckon, track

VEHICLE = "--pipeline vehicle --camera-height 1.65"
FLOW = "--pipeline flow --camera-height 1.65"

REAL = [
    ("kitti-0039", "--pipeline stereo"),
    ("kitti-03", "--pipeline stereo"),
    ("euroc-mh01", "--pipeline stereo --no-imu"),
    ("euroc-mh01", "--pipeline stereo"),
    ("tsukuba", "--pipeline mono"),
    ("euroc-mh01", "--pipeline mono --no-imu"),
    ("euroc-mh01", "--pipeline mono"),
    ("euroc-mh01", "--pipeline mono_inertial"),
    ("tum-rpy", "--pipeline mono"),
    ("tum-xyz", "--pipeline rgbd"),
    ("arkit-room", "--pipeline rgbd --depth-scale 1000"),
    ("kitti-0039", VEHICLE),
    ("kitti-00", VEHICLE),
    ("kitti-03", VEHICLE),
    ("kitti-0039", FLOW),
    ("kitti-00", FLOW),
    ("tsukuba", "--pipeline flow"),
]

ABLATIONS = [
    (recording, f"--pipeline stereo --option {option}")
    for option in ("patch_alignment=false", "window_keyframes=0")
    for recording in ("kitti-0039", "kitti-03")
] + [
    (recording, "--pipeline mono --no-imu --option window_keyframes=0")
    for recording in ("tsukuba", "euroc-mh01")
] + [
    (recording, f"{VEHICLE} --option {option}")
    for option in ("ground_warp=false", "near_warp=false", "ground_vote=false",
                   "window_keyframes=0")
    for recording in ("kitti-0039", "kitti-00", "kitti-03")
] + [
    (recording, f"{FLOW} --option {option}")
    for option in ("refine_pose=false", "gaussian_residuals=true", "maximum_likelihood=false")
    for recording in ("kitti-0039", "kitti-00")
]

# The trajectory, what to render along it, and how to track that.
RENDERED = [
    ("kitti-04", "", ["--pipeline stereo"]),
    ("kitti-07", "", ["--pipeline stereo", VEHICLE]),
    ("kitti-01", "--scene motorway --frames 300",
     ["--pipeline stereo", VEHICLE, VEHICLE + " --option near_warp=false",
      VEHICLE + " --option ground_warp=false"]),
]


def start_table(title):
    heading(title, "Recording", "Arguments", "Measured", "Drift", "Rotation", "ATE", "CPU a frame")


def measure(name, recording, arguments, scratch):
    stats = track(recording, scratch, *arguments.split())
    drives = "drift_pct" in stats
    row(name, f"`{arguments}`", f"{stats['tracked']}/{stats['frames']}",
        f"{stats['drift_pct']:.3f}%" if drives else "",
        f"{stats['rot_deg_per_100m']:.3f}°/100 m" if drives else f"{stats['rot_deg_per_s']:.3f}°/s",
        f"{stats['ate_m']:.2f} m" if drives else f"{1000 * stats['ate_m']:.2f} mm",
        cpu(stats["cpu_ms_per_frame"]))


def real(scratch, cases=REAL, title="Real recordings"):
    start_table(title)
    for name, arguments in cases:
        if is_present(name):
            measure(name, DATA / name, arguments, scratch)


def ablations(scratch):
    real(scratch, ABLATIONS, "Parts switched off")


def rendered(scratch):
    start_table("Rendered along real trajectories")
    for name, scene, runs in RENDERED:
        reckon("render", scratch / name, "--motion", DATA / "motion" / name, *scene.split())
        for arguments in runs:
            measure(name, scratch / name, arguments, scratch)
