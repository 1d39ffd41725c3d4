reckon_library(geometry
  SOURCES camera.cc decompositions.cc lens_change.cc overlap.cc rig.cc rigid.cc
          sighting.cc triangulation.cc
  PUBLIC reckon::base)
reckon_build_in_batches()
