#pragma once

#include <stop_token>

namespace reckon::command {

// From this call on, Ctrl-C, SIGTERM and SIGHUP only make Interrupted true; a second Ctrl-C or
// SIGTERM ends the program. A closed pipe is an error of the write, and no longer a signal.
void CatchInterrupts();
bool Interrupted();
void AwaitInterrupt();

// Is stopped when the server has used up its grace: a few seconds after an interrupt.
std::stop_token ServerAbandoned();

// Starts the grace again, for the next step of finishing.
void RenewGrace();

}  // namespace reckon::command
