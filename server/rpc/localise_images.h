#pragma once

#include "reckon/server/rpc/unary_call.h"

namespace reckon::server {

// Finds the images on the worker pool, and then finishes the call.
void LocaliseImages(const UnaryCall<v1::LocaliseImagesRequest, v1::LocaliseImagesResponse>& call,
                    Context& context);

}  // namespace reckon::server
