#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

void SaveMap(const UnaryCall<v1::SaveMapRequest, v1::SaveMapResponse>& call, Context& context);

}  // namespace reckon::server
