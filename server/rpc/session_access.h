#pragma once

#include "reckon/server/rpc/context.h"

namespace reckon::server {

// Runs `use` on a worker: with the session if this replica holds it, else with a copy from its last
// checkpoint, which has no owner. An error may come on any thread.
void WithSession(const Tenant& tenant, const std::string& id, Context& context,
                 std::function<void(const Session::Created&)> use);

absl::Status HasNoPlaces();

}  // namespace reckon::server
