reckon_library(tracking
  SOURCES coarse_pose.cc corner_picker.cc five_plus_one.cc found_landmarks.cc frame_locator.cc keyframe_matches.cc
          landmark_patch.cc patch_tracker.cc patch_tracker_search.cc pose_selection.cc
          rig_tracker.cc rig_tracker_overlap.cc road_scale.cc road_tracker.cc
          feature_tracker.cc rolling_shutter.cc stereo_matcher.cc
          wide_search.cc perceptual_aliasing.cc
          stereo_pairing.cc surface_alignment.cc surface_tracker.cc
  PUBLIC reckon::mapping reckon::vision
  PRIVATE OpenCV::core OpenCV::imgproc)
reckon_build_in_batches()
