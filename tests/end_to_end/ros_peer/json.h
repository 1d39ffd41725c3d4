// The fields of the messages that the peer hears, as JSON lists in their order.
#pragma once

#include <iomanip>
#include <ranges>
#include <sstream>

#include "Messages.h"

template <typename Value>
std::string Json(const Value& value);

template <typename... Texts>
std::string List(const std::string& first, const Texts&... rest) {
  return (("[" + first) + ... + ("," + rest)) + "]";
}

template <typename... Values>
std::string Fields(const Values&... values) {
  return List(Json(values)...);
}

template <typename Value>
std::string Json(const Value& value) {
  std::ostringstream text;
  if constexpr (std::is_arithmetic_v<Value>) {
    text << std::setprecision(17) << +value;
  } else if constexpr (std::is_same_v<Value, std::string>) {
    text << std::quoted(value);
  } else if constexpr (std::ranges::range<Value>) {
    for (const auto& each : value) text << (text.tellp() > 0 ? "," : "") << Json(each);
    return List(text.str());
  } else if constexpr (requires { value.frame_id(); }) {
    return Fields(value.stamp().sec() * int64_t{1'000'000'000} + value.stamp().nanosec(),
                  value.frame_id());
  } else if constexpr (requires { value.w(); }) {
    return Fields(value.x(), value.y(), value.z(), value.w());
  } else if constexpr (requires { value.z(); }) {
    return Fields(value.x(), value.y(), value.z());
  } else if constexpr (requires { value.position(); }) {
    return Fields(value.position(), value.orientation());
  } else if constexpr (requires { value.twist_covariance(); }) {
    return Fields(value.header(), value.child_frame_id(), value.pose(), value.pose_covariance(),
                  value.linear(), value.angular(), value.twist_covariance());
  } else if constexpr (requires { value.pose(); }) {
    return Fields(value.header(), value.pose());
  } else if constexpr (requires { value.poses(); }) {
    return Fields(value.header(), value.poses());
  } else if constexpr (requires { value.transform(); }) {
    return Fields(value.header(), value.child_frame_id(), value.transform());
  } else if constexpr (requires { value.transforms(); }) {
    return Json(value.transforms());
  } else if constexpr (requires { value.point_step(); }) {
    return Fields(value.header(), value.width(), value.point_step(), value.data().size(),
                  value.is_dense());
  } else if constexpr (requires { value.key(); }) {
    return Fields(value.key(), value.value());
  } else if constexpr (requires { value.level(); }) {
    return Fields(value.level(), value.name(), value.message(), value.values());
  } else if constexpr (requires { value.status(); }) {
    return Json(value.status());
  } else if constexpr (requires { value.node_name(); }) {
    return Fields(value.node_namespace(), value.node_name(), value.readers(), value.writers());
  } else if constexpr (requires { value.nodes(); }) {
    return Fields(value.gid(), value.nodes());
  } else {
    return Json(value.data());
  }
  return text.str();
}
