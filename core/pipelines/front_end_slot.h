#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "reckon/core/base/archive.h"
#include "reckon/core/checks/frame_check.h"
#include "reckon/core/mapping/local_map.h"
#include "reckon/core/vision/conditioning.h"

namespace reckon {

// A pipeline's front end, which the first frame chooses by holding images or features.
template <typename FrontEnd>
class FrontEndSlot {
 public:
  using Factory = std::function<std::unique_ptr<FrontEnd>()>;

  FrontEndSlot(Factory for_images, Factory for_features)
      : for_images_(std::move(for_images)), for_features_(std::move(for_features)) {}

  void Load(Frame frame, std::span<const ImageQuality> quality) {
    if (!front_end_) Choose(InputKindOf(frame));
    front_end_->Load(std::move(frame), quality);
  }

  // From Load until Clear.
  FrontEnd* operator->() const { return front_end_.get(); }
  FrontEnd& operator*() const { return *front_end_; }
  void Clear() { front_end_.reset(); }

  // `kind` is that of the frames so far, and `map` what was made of them.
  void Persist(Archive& archive, InputKind kind, const LocalMap& map) {
    if (archive.reading() && kind != InputKind::kNone) Choose(kind);
    if (front_end_) archive(*front_end_);
    archive.Require(front_end_ || map.empty());
  }

 private:
  void Choose(InputKind kind) {
    front_end_ = kind == InputKind::kFeatures ? for_features_() : for_images_();
  }

  Factory for_images_;
  Factory for_features_;
  std::unique_ptr<FrontEnd> front_end_;
};

}  // namespace reckon
