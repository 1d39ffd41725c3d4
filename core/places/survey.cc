#include "reckon/core/places/survey.h"

#include "reckon/core/base/archive.h"

namespace reckon {

bool Survey::Add(std::string_view spilled) {
  Archive archive(spilled, Archive::kVersion);
  uint32_t version = 0;
  KeptPlace place;
  archive(version, place);
  if (!archive.ok() || !archive.at_end() || version != Archive::kVersion) return false;
  places.push_back(std::move(place));
  return true;
}

void Spill::Add(KeptPlace place) {
  waiting_.push_back(std::move(place));
  if (waiting_.size() > kMaxWaiting) Release(released_ + 1);
}

std::map<uint64_t, std::string> Spill::Waiting() {
  std::map<uint64_t, std::string> waiting;
  for (uint64_t number = released_; KeptPlace & place : waiting_) {
    Archive archive(waiting[number++]);
    uint32_t version = Archive::kVersion;
    archive(version, place);
  }
  return waiting;
}

void Spill::Release(uint64_t below) {
  for (; released_ < below && !waiting_.empty(); ++released_) waiting_.pop_front();
}

void Spill::CopyTo(Survey& survey) const {
  survey.places.insert(survey.places.end(), waiting_.begin(), waiting_.end());
  survey.released = released_;
}

void Spill::Persist(Archive& archive) {
  archive(released_, waiting_);
  archive.Require(waiting_.size() <= kMaxWaiting && released_ <= UINT32_MAX);
}

}  // namespace reckon
