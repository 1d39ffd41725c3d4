#pragma once

#include "reckon/core/geometry/rigid.h"

namespace reckon {

// What is known of one keyframe against an earlier one, apart from the landmarks.
struct PoseLink {
  int64_t first_ns = 0;
  int64_t second_ns = 0;
  Rigid first_from_second;
  // Of the step in Rigid::Plus on that.
  Matrix6 information = Matrix6::Zero();

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(first_ns, second_ns, first_from_second, information);
  }
};

}  // namespace reckon
