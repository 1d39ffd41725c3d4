reckon_library(base
  SOURCES field_error.cc
  PUBLIC absl::flat_hash_map absl::status absl::statusor absl::strings Eigen3::Eigen)
