#pragma once

#include <map>
#include <optional>
#include <string>

#include "reckon/core/geometry/rigid.h"

namespace reckon::files::bags {

// The frames that are fixed to each other: by /tf_static, or by a transform on /tf that never
// changes, as ROS 1's older publishers send them.
class TransformTree {
 public:
  void Add(const std::string& parent, const std::string& child, const Rigid& parent_from_child,
           bool is_static);

  // Empty unless the two are named and fixed to each other.
  std::optional<Rigid> Find(const std::string& to, const std::string& from) const;

  // The frame and those above it to which it is fixed, upwards, each with the frame's pose in it.
  std::vector<std::pair<std::string, Rigid>> Ancestors(const std::string& frame) const;

  // The only child whose name says that it has a camera's axes, or else the frame itself.
  std::string OpticalFrame(const std::string& frame) const;

 private:
  struct Link {
    std::string parent;
    Rigid parent_from_child;
    bool is_static = false;
    bool moves = false;
  };

  // By child.
  std::map<std::string, Link> links_;
};

}  // namespace reckon::files::bags
