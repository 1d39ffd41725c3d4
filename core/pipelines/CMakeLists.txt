reckon_library(pipeline_common
  SOURCES options.cc common/frame_check.cc common/landmark_patch.cc common/local_map.cc
          common/motion_model.cc common/pipeline_base.cc common/trajectory.cc
  PUBLIC reckon::solvers reckon::vision)

reckon_library(stereo
  SOURCES stereo/feature_front_end.cc stereo/image_front_end.cc stereo/stereo_matcher.cc
          stereo/stereo_pipeline.cc
  PUBLIC reckon::pipeline_common)

reckon_library(core
  SOURCES factory.cc
  PUBLIC reckon::geometry
  PRIVATE reckon::stereo)
