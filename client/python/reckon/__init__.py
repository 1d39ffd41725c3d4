"""Client of Reckon: NumPy images in, poses out. The raw messages are in `reckon.v1`."""
from reckon._client import Client
from reckon._errors import ReckonError, Refused
from reckon._relative_pose import Problem, RelativePose
from reckon._results import Estimate, Lens, PredictedPose
from reckon._rig import Camera, Imu, Rig
from reckon._session import Session

__all__ = ["Camera", "Client", "Estimate", "Imu", "Lens", "PredictedPose", "Problem",
           "ReckonError", "Refused", "RelativePose", "Rig", "Session"]
