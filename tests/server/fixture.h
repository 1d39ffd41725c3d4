#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <string>

#include "reckon/server/sessions/session.h"
#include "reckon/tests/server/small_session.h"

namespace reckon::testing {

// A fixture is written once, when its format is new, and never again: it stands for what users have
// stored.
inline std::string Fixture(const std::string& path, const std::function<std::string()>& make) {
  if (!std::filesystem::exists(path)) {
    std::ofstream(path, std::ios::binary) << make();
    ADD_FAILURE() << "wrote the missing " << path << "; commit it";
  }
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

// Returns the estimate of the frame before `last`.
inline v1::Estimate Play(const SmallSession& script, int first, int last,
                         server::Session& session) {
  std::optional<v1::TrackResponse> reply;
  for (int frame = first; frame < last; ++frame) {
    for (const v1::TrackRequest& request : script.Requests(frame))
      reply = session.Handle({request});
    session.Refine();
  }
  return reply.value().estimate();
}

}  // namespace reckon::testing
