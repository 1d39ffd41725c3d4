reckon_library(tracking
  SOURCES found_landmarks.cc keyframe_matches.cc landmark_patch.cc patch_tracker.cc pose_vote.cc
          rolling_shutter.cc single_camera_front_end.cc stereo_feature_front_end.cc
          stereo_matcher.cc still_regions.cc wide_search.cc
  PUBLIC reckon::mapping reckon::vision
  PRIVATE OpenCV::core OpenCV::imgproc)
