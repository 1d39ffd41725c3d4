reckon_library(places
  SOURCES atlas.cc drift.cc graph_step.cc query_frame.cc loop_finder.cc map_reading.cc place.cc
          place_index.cc place_memory.cc pose_graph.cc recognition.cc survey.cc
          features.cc image_matches.cc
  PUBLIC reckon::solvers reckon::vision
  PRIVATE Ceres::ceres OpenCV::core OpenCV::features2d OpenCV::imgproc)
reckon_build_in_batches()
