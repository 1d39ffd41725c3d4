#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

// Answers from the session if it is on this replica, and otherwise from its last checkpoint.
void GetMap(const UnaryCall<v1::GetMapRequest, v1::GetMapResponse>& call, Context& context);

}  // namespace reckon::server
