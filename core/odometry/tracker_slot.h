#pragma once

#include <functional>
#include <memory>

#include "reckon/core/base/archive.h"
#include "reckon/core/sensors/input_kind.h"
#include "reckon/core/tracking/tracker.h"

namespace reckon {

// A recipe's tracker, which the frames choose by what they hold.
template <typename T = Tracker>
class TrackerSlot {
 public:
  // It makes some tracker for any kind.
  using Factory = std::function<std::unique_ptr<T>(InputKind)>;

  explicit TrackerSlot(Factory factory) : factory_(std::move(factory)) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) {
    // Only a stream of flow starts with an empty frame.
    const InputKind kind = InputKindOf(frame);
    Choose(kind == InputKind::kNone ? InputKind::kFlow : kind);
    tracker_->Load(std::move(frame), quality);
  }

  // From Load until Clear.
  T* operator->() const { return tracker_.get(); }
  T& operator*() const { return *tracker_; }

  void Clear() { Choose(InputKind::kNone); }

  void Persist(Archive& archive) {
    InputKind kind = kind_;
    archive(kind);
    archive.Require(kind >= InputKind::kNone && kind <= InputKind::kFlow);
    if (archive.ok()) Choose(kind);
    if (tracker_) archive(*tracker_);
  }

 private:
  void Choose(InputKind kind) {
    if (std::exchange(kind_, kind) != kind)
      tracker_ = kind == InputKind::kNone ? nullptr : factory_(kind);
  }

  Factory factory_;
  InputKind kind_ = InputKind::kNone;
  std::unique_ptr<T> tracker_;
};

}  // namespace reckon
