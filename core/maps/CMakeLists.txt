reckon_library(maps
  SOURCES localiser.cc loop_search.cc map.cc map_adjustment.cc map_builder.cc map_search.cc
          merged_landmarks.cc placement.cc pose_filter.cc
  PUBLIC reckon::places)
reckon_build_in_batches()
