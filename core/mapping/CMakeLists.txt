reckon_library(mapping
  SOURCES ground_plane.cc local_map.cc motion_model.cc rival_maps.cc
  PUBLIC reckon::solvers)
