reckon_library(mapping
  SOURCES change_of_camera.cc ground_plane.cc local_map.cc motion_model.cc rig_refiner.cc
          rig_turn.cc
  PUBLIC reckon::sensors reckon::solvers)
reckon_build_in_batches()
