#pragma once

#include <deque>
#include <string>

#include "reckon/core/places/atlas.h"

namespace reckon {

// All that a session has mapped, as it was at one moment.
struct Survey {
  Camera camera;
  PoseGraph graph;
  // In any order.
  std::vector<KeptPlace> places;
  // Spilled places are numbered from 0. Those below this number are not among `places`.
  uint64_t released = 0;
  // The session's memory is full, and it keeps nothing beyond that.
  bool has_forgotten = false;

  // Takes a place as Spill gave it. False if the bytes are damaged.
  bool Add(std::string_view spilled);
};

// The places that have left a mapping session's memory, until they are kept somewhere else.
class Spill {
 public:
  // Beyond this many, the oldest are lost.
  static constexpr size_t kMaxWaiting = 256;

  void Add(KeptPlace place);
  // By number.
  std::map<uint64_t, std::string> Waiting();
  // Lets those below a number go.
  void Release(uint64_t below);
  void CopyTo(Survey& survey) const;

  void Persist(Archive& archive);

 private:
  uint64_t released_ = 0;
  std::deque<KeptPlace> waiting_;
};

}  // namespace reckon
