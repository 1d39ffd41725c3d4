"""Client of Reckon: NumPy images in, poses out. The raw messages are in `reckon.v1`."""
from reckon._absolute_pose import AbsolutePose, AbsoluteProblem, PointMatches
from reckon._async import AsyncClient, AsyncSession
from reckon._calibration import load_calibration
from reckon._client import Client
from reckon._errors import Notice, Overdue, ReckonError, Refused, Skipped
from reckon._h264 import H264
from reckon._localisation import ImageQuery, Localisation, MapGuess
from reckon._map import Map
from reckon._relative_pose import ImagePair, Problem, RelativePose
from reckon._results import Base, Estimate, Landmarks, Lens, MapCorrection, PredictedPose
from reckon._rig import Camera, Imu, Rig, Wheels
from reckon._saved_maps import MapInfo
from reckon._session import Session
from reckon._times import seconds_to_ns
from reckon._watch import Watched

__all__ = ["AbsolutePose", "AbsoluteProblem", "AsyncClient", "AsyncSession", "Base", "Camera",
           "Client", "Estimate", "H264", "ImagePair", "ImageQuery", "Imu", "Landmarks", "Lens",
           "Localisation", "Map", "MapCorrection", "MapGuess", "MapInfo", "Notice", "Overdue",
           "PointMatches", "PredictedPose", "Problem", "ReckonError", "Refused", "RelativePose",
           "Rig", "Session", "Skipped", "Watched", "Wheels", "load_calibration", "seconds_to_ns"]
